// A net/http receiver. It reads WEBHOOK_SECRET and PORT.
package main

import (
	"cmp"
	"io"
	"log"
	"net/http"
	"os"

	"hookwright.invalid/sdk/webhook"
)

func main() {
	secret := os.Getenv("WEBHOOK_SECRET")
	http.HandleFunc("POST /webhooks", func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if err := webhook.Verify(body, r.Header, secret); err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		// An event can arrive twice: use its id to do the work only once.
		log.Printf("%s %q", r.Header.Get("Webhook-Id"), body)
		w.WriteHeader(http.StatusNoContent)
	})
	log.Fatal(http.ListenAndServe("127.0.0.1:"+cmp.Or(os.Getenv("PORT"), "3000"), nil))
}
