package hookwright

import (
	"net"
	"net/http"
	"time"
)

func newHTTPClient(grpc bool) *http.Client {
	protocols := new(http.Protocols)
	protocols.SetHTTP1(!grpc)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(grpc)
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Protocols:           protocols,
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
			TLSHandshakeTimeout: 10 * time.Second,
			MaxIdleConnsPerHost: 64,
			IdleConnTimeout:     30 * time.Second,
			HTTP2:               &http.HTTP2Config{SendPingTimeout: 30 * time.Second},
		},
	}
}

// reply is what HTTP said of one attempt. Connect does not report it when a gateway answers in the server's place.
type reply struct {
	status     int
	retryAfter string
}

type replyKey struct{}

// sender adds the credentials to a request, and fills in the reply that its context carries.
type sender struct{ *config }

func (s sender) Do(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Set("Authorization", "Bearer "+s.apiKey)
	if s.project != "" && request.Header.Get("Hookwright-Project") == "" {
		request.Header.Set("Hookwright-Project", s.project)
	}
	response, err := s.httpClient.Do(request)
	if seen, ok := request.Context().Value(replyKey{}).(*reply); ok && err == nil {
		*seen = reply{response.StatusCode, response.Header.Get("Retry-After")}
	}
	return response, err
}
