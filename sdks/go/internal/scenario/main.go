// The program that test/sdks/scenario.ts describes. Its argument is "connect" or "grpc".
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/protobuf/proto"
	hookwright "hookwright.invalid/sdk"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 40*time.Second)
	defer cancel()
	var options []hookwright.Option
	if os.Args[1] == "grpc" {
		options = append(options, hookwright.WithGRPC())
	}
	client := must(hookwright.New(options...))
	endpoint := must(client.Endpoints.CreateEndpoint(ctx, &v1.CreateEndpointRequest{
		Url:         os.Getenv("RECEIVER_URL"),
		Secret:      proto.String(os.Getenv("WEBHOOK_SECRET")),
		EventTypes:  []string{"scenario.*"},
		RetryPolicy: &v1.RetryPolicy{MaxAttempts: proto.Uint32(1)},
	})).Endpoint

	must(client.Publish(ctx, "scenario.exact", json.RawMessage(`{"id": 9007199254740993, "total": 100.00}`)))
	for _, name := range []string{"limited", "dropped", "dead"} {
		must(client.Publish(ctx, "scenario."+name, map[string]int{"n": 1}))
	}
	var batch []*v1.PublishEventRequest
	for n := range 3 {
		batch = append(batch, must(hookwright.NewEvent("scenario.batch", map[string]int{"n": n})))
	}
	must(client.PublishBatch(ctx, batch...))

	var dead []*v1.Delivery
	for ; len(dead) == 0; time.Sleep(50 * time.Millisecond) {
		dead = must(client.Dlq.ListDeadLetters(ctx, &v1.ListDeadLettersRequest{EndpointId: endpoint.Id})).Data
	}
	must(client.Dlq.RetryDeadLetter(ctx, &v1.RetryDeadLetterRequest{Id: dead[0].Id}))

	request := &v1.ListEventsRequest{EndpointId: endpoint.Id, Limit: proto.Uint32(2)}
	for event, err := range hookwright.All(ctx, client.Events.ListEvents, request) {
		fmt.Println(must(event, err).Id)
	}
}
