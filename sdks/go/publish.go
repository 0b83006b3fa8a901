package hookwright

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

// An EventOption sets a field of an event. Write your own for a field that has none here.
type EventOption func(*v1.PublishEventRequest)

// IdempotencyKey replaces the automatic key, so that a repeat from another process or run is recognised too.
func IdempotencyKey(key string) EventOption {
	return func(e *v1.PublishEventRequest) { e.IdempotencyKey = key }
}

// OrderKey makes the events that share it reach each endpoint in publish order.
func OrderKey(key string) EventOption { return func(e *v1.PublishEventRequest) { e.OrderKey = key } }

// ContentType sets the Content-Type that receivers get. A []byte payload needs one.
func ContentType(value string) EventOption {
	return func(e *v1.PublishEventRequest) { e.ContentType = value }
}

// ToEndpoint delivers to one endpoint, whatever its subscriptions.
func ToEndpoint(id string) EventOption { return func(e *v1.PublishEventRequest) { e.EndpointId = &id } }

// ToURL delivers to a URL that needs no registration.
func ToURL(url string) EventOption { return func(e *v1.PublishEventRequest) { e.Destination = &url } }

// ForApplication delivers only to the endpoints of an application, given by its id or external id.
func ForApplication(id string) EventOption {
	return func(e *v1.PublishEventRequest) { e.ApplicationId = &id }
}

// NewEvent makes an event to publish. A [json.RawMessage] or []byte payload is delivered exactly as it is, and any
// other is encoded as JSON.
func NewEvent(eventType string, payload any, options ...EventOption) (*v1.PublishEventRequest, error) {
	event := &v1.PublishEventRequest{Type: eventType}
	switch exact := payload.(type) {
	case json.RawMessage:
		event.PayloadJson = proto.String(string(exact))
	case []byte:
		event.PayloadBytes = append([]byte{}, exact...)
	default:
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(payload); err != nil {
			return nil, fmt.Errorf("hookwright: encoding the payload: %w", err)
		}
		event.PayloadJson = proto.String(strings.TrimSuffix(text.String(), "\n"))
	}
	for _, option := range options {
		option(event)
	}
	return event, nil
}

// Publish publishes one event. It takes the arguments of [NewEvent].
func (c *Client) Publish(ctx context.Context, eventType string, payload any, options ...EventOption) (*v1.Event, error) {
	event, err := NewEvent(eventType, payload, options...)
	if err != nil {
		return nil, err
	}
	response, err := c.Events.PublishEvent(ctx, event)
	return response.GetEvent(), err
}

// PublishBatch publishes up to 1,000 events. A refused one does not fail the call: its result has an Error.
func (c *Client) PublishBatch(ctx context.Context, events ...*v1.PublishEventRequest) (*v1.PublishEventBatchResponse, error) {
	return c.Events.PublishEventBatch(ctx, &v1.PublishEventBatchRequest{Events: events})
}
