package webhook_test

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
	"time"

	"hookwright.invalid/sdk/webhook"
)

func TestVectors(t *testing.T) {
	var vectors []struct {
		Name, Secret string
		Headers      map[string]string
		Body         []byte `json:"body_base64"`
		Now          int64
		Tolerance    time.Duration `json:"tolerance_seconds"`
		Valid        bool
	}
	text, err := os.ReadFile("../../signature-vectors.json")
	if err != nil || json.Unmarshal(text, &vectors) != nil || len(vectors) == 0 {
		t.Fatal("cannot read the vectors:", err)
	}
	for _, vector := range vectors {
		t.Run(vector.Name, func(t *testing.T) {
			header := http.Header{}
			for name, value := range vector.Headers {
				header.Set(name, value)
			}
			verifier := webhook.Verifier{
				Secret:    vector.Secret,
				Tolerance: vector.Tolerance * time.Second,
				Now:       func() time.Time { return time.Unix(vector.Now, 0) },
			}
			if err := verifier.Verify(vector.Body, header); (err == nil) != vector.Valid {
				t.Fatalf("got %v, want valid = %v", err, vector.Valid)
			}

			verifier.Header = "X-Mine"
			if verifier.Verify(vector.Body, header) == nil {
				t.Error("read another header than the named one")
			}
			if signature := header.Get("Hookwright-Signature"); signature != "" {
				if err := verifier.Verify(vector.Body, http.Header{"X-Mine": {signature}}); (err == nil) != vector.Valid {
					t.Errorf("renamed: got %v, want valid = %v", err, vector.Valid)
				}
			}
		})
	}
}
