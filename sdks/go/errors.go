package hookwright

import (
	"cmp"
	"errors"
	"io"
	"net"
	"net/http"
	"strconv"
	"time"

	"connectrpc.com/connect"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

// Error is a failed call. After CodeUnavailable or CodeDeadlineExceeded, the call may have taken effect.
type Error struct {
	Code    connect.Code
	Message string
	// Fields holds the problems of each field, by the field's path.
	Fields map[string][]string
	// RetryAfter is how long the server asked to wait, if it did.
	RetryAfter time.Duration

	cause error
}

func (e *Error) Error() string { return "hookwright: " + e.Code.String() + ": " + e.Message }

// Unwrap returns the [*connect.Error], which may in turn wrap a context's error.
func (e *Error) Unwrap() error { return e.cause }

func translate(err error, seen *reply) *Error {
	var cause *connect.Error
	if !errors.As(err, &cause) {
		cause = connect.NewError(connect.CodeUnknown, err)
	}
	failure := &Error{
		Code:       cause.Code(),
		Message:    cause.Message(),
		Fields:     fieldsOf(cause),
		RetryAfter: parseRetryAfter(cmp.Or(seen.retryAfter, cause.Meta().Get("Retry-After"))),
		cause:      cause,
	}
	if seen.status == http.StatusTooManyRequests {
		failure.Code = connect.CodeResourceExhausted
	} else if isCutShort(cause) {
		failure.Code = connect.CodeUnavailable
	}
	if failure.Code != cause.Code() {
		failure.cause = connect.NewError(failure.Code, cause)
	}
	return failure
}

// isCutShort tells whether the connection broke during the reply, which Connect reports under several codes.
func isCutShort(err *connect.Error) bool {
	if err.Code() == connect.CodeCanceled || err.Code() == connect.CodeDeadlineExceeded {
		return false
	}
	return errors.Is(err, io.ErrUnexpectedEOF) || errors.As(err, new(*net.OpError))
}

func fieldsOf(err *connect.Error) map[string][]string {
	fields := map[string][]string{}
	for _, detail := range err.Details() {
		value, _ := detail.Value()
		refusal, _ := value.(*v1.Error)
		for path, problems := range refusal.GetDetails() {
			for _, problem := range problems.GetValues() {
				fields[path] = append(fields[path], problem.GetStringValue())
			}
		}
	}
	return fields
}

func parseRetryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return max(0, time.Until(at))
	}
	return 0
}
