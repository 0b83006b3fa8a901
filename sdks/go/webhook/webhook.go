// Package webhook verifies the requests that Hookwright sends. It uses only the standard library.
package webhook

import (
	"cmp"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The reasons why a request is refused.
var (
	ErrNoSecret  = errors.New("webhook: the secret is empty")
	ErrSignature = errors.New("webhook: no signature matches the body and the secret")
	ErrTimestamp = errors.New("webhook: the signature's time is too far from now")
)

var standardSecret = regexp.MustCompile(`^whsec_((?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?)$`)

// A Verifier checks requests. Only Secret is required.
type Verifier struct {
	// Secret is the endpoint's secret, or its whpk_ public key.
	Secret string
	// Tolerance is how far the signature's time may be from now, either way. Zero means five minutes.
	Tolerance time.Duration
	// Header, if set, is the only header read: Hookwright-Signature, or the endpoint's own name for it.
	Header string
	// Now replaces the clock.
	Now func() time.Time
}

// Verify checks a request with the default settings.
func Verify(body []byte, header http.Header, secret string) error {
	return Verifier{Secret: secret}.Verify(body, header)
}

// Verify returns nil if webhook-signature or Hookwright-Signature is genuine and recent. Pass the body as it arrived.
func (v Verifier) Verify(body []byte, header http.Header) error {
	if v.Secret == "" {
		return ErrNoSecret
	}
	err := ErrSignature
	for _, check := range []func([]byte, http.Header) (string, bool){v.standard, v.timestamped} {
		if at, isGenuine := check(body, header); isGenuine {
			if v.isRecent(at) {
				return nil
			}
			err = ErrTimestamp
		}
	}
	return err
}

func (v Verifier) standard(body []byte, header http.Header) (at string, isGenuine bool) {
	id, at := header.Get("Webhook-Id"), header.Get("Webhook-Timestamp")
	if v.Header != "" || id == "" {
		return "", false
	}
	message := append([]byte(id+"."+at+"."), body...)
	signatures := strings.Fields(header.Get("Webhook-Signature"))
	if encoded, isPublic := strings.CutPrefix(v.Secret, "whpk_"); isPublic {
		key := decode(encoded)
		return at, len(key) == ed25519.PublicKeySize && slices.ContainsFunc(after("v1a,", signatures), func(s string) bool {
			return ed25519.Verify(key, message, decode(s))
		})
	}
	key := []byte(v.Secret)
	if match := standardSecret.FindStringSubmatch(v.Secret); match != nil && match[1] != "" {
		key = decode(match[1])
	}
	expected := sign(key, message)
	return at, slices.ContainsFunc(after("v1,", signatures), func(s string) bool { return hmac.Equal(decode(s), expected) })
}

func (v Verifier) timestamped(body []byte, header http.Header) (at string, isGenuine bool) {
	parts := strings.Split(header.Get(cmp.Or(v.Header, "Hookwright-Signature")), ",")
	times := after("t=", parts)
	// Anyone may know a public key, so it must never serve as an HMAC secret.
	if len(times) == 0 || strings.HasPrefix(v.Secret, "whpk_") {
		return "", false
	}
	expected := hex.AppendEncode(nil, sign([]byte(v.Secret), append([]byte(times[0]+"."), body...)))
	return times[0], slices.ContainsFunc(after("v1=", parts), func(s string) bool { return hmac.Equal([]byte(s), expected) })
}

func (v Verifier) isRecent(at string) bool {
	now := time.Now
	if v.Now != nil {
		now = v.Now
	}
	seconds, err := strconv.ParseUint(at, 10, 48)
	return err == nil && now().Sub(time.Unix(int64(seconds), 0)).Abs() <= cmp.Or(v.Tolerance, 5*time.Minute)
}

// after returns the rest of each part that starts with the prefix.
func after(prefix string, parts []string) (values []string) {
	for _, part := range parts {
		if value, ok := strings.CutPrefix(strings.TrimSpace(part), prefix); ok {
			values = append(values, value)
		}
	}
	return values
}

func sign(key, message []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(message)
	return mac.Sum(nil)
}

// decode reads base64, padded or not, and returns nil if it is malformed.
func decode(text string) []byte {
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil {
		return nil
	}
	return decoded
}
