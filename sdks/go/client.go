// Package hookwright is the client of a Hookwright server. Receivers need only the package webhook.
package hookwright

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"connectrpc.com/connect"
	"hookwright.invalid/sdk/gen"
)

// Client has every service on it, such as Events and Endpoints. It is safe for concurrent use.
// A failed call returns an [*Error].
type Client struct {
	gen.Services
}

type config struct {
	url, apiKey, project string
	grpc                 bool
	timeout              time.Duration
	maxRetries           int
	httpClient           *http.Client
}

// An Option configures [New].
type Option func(*config)

// WithURL sets the server's URL. The default is HOOKWRIGHT_URL, or else http://localhost:8080.
func WithURL(url string) Option { return func(c *config) { c.url = url } }

// WithAPIKey sets the key. The default is HOOKWRIGHT_API_KEY.
func WithAPIKey(key string) Option { return func(c *config) { c.apiKey = key } }

// WithProject names the project to act in, for a key that is not bound to one.
func WithProject(id string) Option { return func(c *config) { c.project = id } }

// WithGRPC speaks gRPC instead of Connect.
func WithGRPC() Option { return func(c *config) { c.grpc = true } }

// WithTimeout limits a call whose context has no deadline, retries included. The default is a minute, and 0 is no
// limit. It does not apply to streams.
func WithTimeout(timeout time.Duration) Option { return func(c *config) { c.timeout = timeout } }

// WithMaxRetries sets how often a call may be repeated. The default is 4.
func WithMaxRetries(count int) Option { return func(c *config) { c.maxRetries = count } }

// WithHTTPClient sends requests through a client of your own. For gRPC it must speak HTTP/2.
func WithHTTPClient(client *http.Client) Option { return func(c *config) { c.httpClient = client } }

// New makes a client. It connects on the first call.
func New(options ...Option) (*Client, error) {
	c := &config{
		url:        cmp.Or(os.Getenv("HOOKWRIGHT_URL"), "http://localhost:8080"),
		apiKey:     os.Getenv("HOOKWRIGHT_API_KEY"),
		timeout:    time.Minute,
		maxRetries: 4,
	}
	for _, option := range options {
		option(c)
	}
	c.url, c.apiKey = strings.TrimSpace(c.url), strings.TrimSpace(c.apiKey)
	if u, err := url.Parse(c.url); err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, errors.New("hookwright: the URL must start with http:// or https://")
	}
	if c.apiKey == "" {
		return nil, errors.New("hookwright: use WithAPIKey, or set HOOKWRIGHT_API_KEY")
	}
	if c.httpClient == nil {
		c.httpClient = newHTTPClient(c.grpc)
	}
	rpcOptions := []connect.ClientOption{connect.WithInterceptors(retrier{c})}
	if c.grpc {
		rpcOptions = append(rpcOptions, connect.WithGRPC())
	}
	return &Client{gen.NewServices(sender{c}, c.url, rpcOptions...)}, nil
}
