package hookwright_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"testing"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"
	hookwright "hookwright.invalid/sdk"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func failure(t *testing.T, err error, code connect.Code) (typed *hookwright.Error) {
	t.Helper()
	if !errors.As(err, &typed) || typed.Code != code || connect.CodeOf(err) != code {
		t.Fatalf("got %v, want %v", err, code)
	}
	return typed
}

// onServer runs a test over both protocols, against the server that npm test provides.
func onServer(t *testing.T, test func(*testing.T, *hookwright.Client)) {
	if os.Getenv("HOOKWRIGHT_URL") == "" {
		t.Skip("HOOKWRIGHT_URL is not set")
	}
	t.Run("connect", func(t *testing.T) { test(t, must(hookwright.New())) })
	t.Run("grpc", func(t *testing.T) { test(t, must(hookwright.New(hookwright.WithGRPC()))) })
}

func TestPayloads(t *testing.T) {
	onServer(t, func(t *testing.T, client *hookwright.Client) {
		stored := func(payload any, options ...hookwright.EventOption) *v1.Event {
			event := must(client.Publish(t.Context(), "a", payload, options...))
			return must(client.Events.GetEvent(t.Context(), &v1.GetEventRequest{Id: event.Id})).Event
		}
		if got := stored(map[string]int64{"<": 9007199254740993}).GetPayloadJson(); got != `{"<":9007199254740993}` {
			t.Errorf("got %s", got)
		}
		if got := stored([]byte{0, 255}, hookwright.ContentType("image/png")).PayloadBytes; string(got) != "\x00\xff" {
			t.Errorf("got %q", got)
		}
	})
}

func TestARequestUsedAgainIsANewEventUnlessItHasAKey(t *testing.T) {
	onServer(t, func(t *testing.T, client *hookwright.Client) {
		event := must(hookwright.NewEvent("a", 1))
		publish := func(ctx context.Context) string { return must(client.Events.PublishEvent(ctx, event)).Event.Id }
		batch := must(client.PublishBatch(t.Context(), event, event)).Results
		if publish(t.Context()) == publish(t.Context()) || batch[0].Event.Id == batch[1].Event.Id {
			t.Error("an automatic key was used twice")
		}
		key := rand.Text()
		ctx, call := connect.NewClientContext(t.Context())
		call.RequestHeader().Set("Idempotency-Key", key)
		if publish(ctx) != must(client.Publish(t.Context(), "a", 1, hookwright.IdempotencyKey(key))).Id {
			t.Error("the caller's key was replaced")
		}
	})
}

func TestFieldDetails(t *testing.T) {
	onServer(t, func(t *testing.T, client *hookwright.Client) {
		_, err := client.Endpoints.CreateEndpoint(t.Context(), &v1.CreateEndpointRequest{})
		if got := failure(t, err, connect.CodeInvalidArgument).Fields; !slices.Equal(got["url"], []string{"value is required"}) {
			t.Errorf("got %v", got)
		}
	})
}

func TestPagingFromAnID(t *testing.T) {
	onServer(t, func(t *testing.T, client *hookwright.Client) {
		event := must(hookwright.NewEvent(rand.Text(), 1))
		last := must(client.PublishBatch(t.Context(), event, event, event, event)).Results[3].Event
		request := &v1.ListEventsRequest{Type: event.Type, Limit: proto.Uint32(1), StartingAfter: last.Id}
		count := 0
		for row, err := range hookwright.All(t.Context(), client.Events.ListEvents, request) {
			must(row, err)
			count++
		}
		if count != 3 || request.Cursor != "" {
			t.Errorf("got %d rows, and the request became %v", count, request)
		}
	})
}

func TestDeliveryStream(t *testing.T) {
	onServer(t, func(t *testing.T, client *hookwright.Client) {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()
		request := &v1.WatchDeliveriesRequest{EventType: rand.Text()}
		tomorrow := func(e *v1.PublishEventRequest) { e.DeliverAt = timestamppb.New(time.Now().Add(24 * time.Hour)) }
		var event *v1.Event
		for change, err := range hookwright.Stream(ctx, client.Deliveries.WatchDeliveries, request) {
			if must(change, err); event == nil {
				event = must(client.Publish(ctx, request.EventType, 1, hookwright.ToURL("http://127.0.0.1:9/"), tomorrow))
			} else if change.Delivery.GetEventId() == event.Id {
				return
			}
		}
		t.Error("the stream ended")
	})
}

func behind(t *testing.T, gateway http.HandlerFunc, options ...hookwright.Option) *hookwright.Client {
	server := httptest.NewServer(gateway)
	t.Cleanup(server.Close)
	return must(hookwright.New(append(options, hookwright.WithURL(server.URL), hookwright.WithAPIKey("key"))...))
}

func TestDeadlineAndCancellation(t *testing.T) {
	silent := func(_ http.ResponseWriter, r *http.Request) {
		io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	}
	_, err := behind(t, silent, hookwright.WithTimeout(50*time.Millisecond)).Publish(t.Context(), "a", 1)
	failure(t, err, connect.CodeDeadlineExceeded)

	ctx, cancel := context.WithCancel(t.Context())
	_, err = behind(t, func(w http.ResponseWriter, r *http.Request) { cancel(); silent(w, r) }).Publish(ctx, "a", 1)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func call(ctx context.Context, client *hookwright.Client, kind string) (err error) {
	switch kind {
	case "read":
		_, err = client.Events.ListEvents(ctx, &v1.ListEventsRequest{})
	case "publish":
		_, err = client.Publish(ctx, "a", 1)
	case "batch":
		_, err = client.PublishBatch(ctx, must(hookwright.NewEvent("a", 1)))
	case "create":
		_, err = client.Endpoints.CreateEndpoint(ctx, &v1.CreateEndpointRequest{})
	case "stream":
		for _, err = range hookwright.Stream(ctx, client.Deliveries.WatchDeliveries, &v1.WatchDeliveriesRequest{}) {
		}
	}
	return err
}

func TestWhatIsRetried(t *testing.T) {
	const cutShort = http.StatusOK
	for _, test := range []struct {
		kind       string
		status     int
		retryAfter string
		timeout    time.Duration
		attempts   int
	}{
		{"read", 503, "", 0, 2},
		{"publish", 503, "", 0, 2},
		{"publish", cutShort, "", 0, 2},
		{"batch", 503, "", 0, 2},
		{"stream", 503, "", 0, 2},
		{"create", 503, "", 0, 1},
		{"create", 429, "", 0, 2},
		{"publish", 429, "30", 20 * time.Second, 1},
		{"publish", 429, "86400", 0, 1},
	} {
		t.Run(test.kind, func(t *testing.T) {
			t.Parallel()
			bodies := make(chan string, 10)
			client := behind(t, func(w http.ResponseWriter, r *http.Request) {
				bodies <- string(must(io.ReadAll(r.Body)))
				w.Header().Set("Retry-After", test.retryAfter)
				if test.status == cutShort {
					w.Header().Set("Content-Type", "application/proto")
					w.Header().Set("Content-Length", "100")
				}
				w.WriteHeader(test.status)
			}, hookwright.WithMaxRetries(1), hookwright.WithTimeout(test.timeout))
			code := connect.CodeUnavailable
			if test.status == 429 {
				code = connect.CodeResourceExhausted
			}
			failure(t, call(t.Context(), client, test.kind), code)
			if len(bodies) != test.attempts || (test.attempts == 2 && <-bodies != <-bodies) {
				t.Errorf("want %d equal attempts", test.attempts)
			}
		})
	}
}
