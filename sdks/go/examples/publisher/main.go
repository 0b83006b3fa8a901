// Publishes an event. It reads HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY.
package main

import (
	"context"
	"fmt"
	"log"

	hookwright "hookwright.invalid/sdk"
)

func main() {
	client, err := hookwright.New()
	if err != nil {
		log.Fatal(err)
	}
	event, err := client.Publish(context.Background(), "order.paid", map[string]any{"order": 1042, "total": "100.00"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(event.Id)
}
