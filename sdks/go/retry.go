package hookwright

import (
	"context"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"time"

	"connectrpc.com/connect"
)

// A longer Retry-After is a quota, and not worth waiting for.
const longestWait = time.Minute

// retrier gives every call its idempotency keys, its deadline, its retries and its typed error.
type retrier struct{ *config }

func (r retrier) WrapUnary(next connect.UnaryFunc) connect.UnaryFunc {
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		if _, hasDeadline := ctx.Deadline(); !hasDeadline && r.timeout > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, r.timeout)
			defer cancel()
		}
		request, isKeyed := withKeys(request)
		isSafe := isKeyed || request.Spec().IdempotencyLevel != connect.IdempotencyUnknown
		for retries := 0; ; retries++ {
			seen := new(reply)
			response, err := next(context.WithValue(ctx, replyKey{}, seen), request)
			if err == nil {
				return response, nil
			}
			if err := r.wait(ctx, translate(err, seen), isSafe, retries); err != nil {
				return nil, err
			}
		}
	}
}

// wait returns nil when it is time for the next attempt, or else the error that ends the call.
func (r retrier) wait(ctx context.Context, failure *Error, isSafe bool, retries int) error {
	mayRepeat := failure.Code == connect.CodeResourceExhausted || (failure.Code == connect.CodeUnavailable && isSafe)
	if !mayRepeat || retries >= r.maxRetries || failure.RetryAfter > longestWait {
		return failure
	}
	backoff := min(250*time.Millisecond<<min(retries, 5), 5*time.Second)
	pause := failure.RetryAfter + backoff/2 + rand.N(backoff/2)
	if deadline, ok := ctx.Deadline(); ok && pause >= time.Until(deadline) {
		return failure
	}
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return translate(connect.NewError(connect.CodeCanceled, ctx.Err()), new(reply))
	}
}

func (r retrier) WrapStreamingHandler(next connect.StreamingHandlerFunc) connect.StreamingHandlerFunc {
	return next
}

func (r retrier) WrapStreamingClient(next connect.StreamingClientFunc) connect.StreamingClientFunc {
	return func(ctx context.Context, spec connect.Spec) connect.StreamingClientConn {
		s := &retriedStream{retrier: r, ctx: ctx, mayReopen: spec.StreamType == connect.StreamTypeServer}
		s.open = func() {
			s.seen = new(reply)
			s.StreamingClientConn = next(context.WithValue(ctx, replyKey{}, s.seen), spec)
		}
		s.open()
		return s
	}
}

// retriedStream repeats a server stream that fails before its first message.
type retriedStream struct {
	connect.StreamingClientConn
	retrier
	ctx       context.Context
	open      func()
	seen      *reply
	request   any
	mayReopen bool
}

func (s *retriedStream) Send(message any) error {
	s.request = message
	return s.StreamingClientConn.Send(message)
}

func (s *retriedStream) Receive(message any) error {
	isSafe := s.Spec().IdempotencyLevel != connect.IdempotencyUnknown
	for retries := 0; ; retries++ {
		err := s.StreamingClientConn.Receive(message)
		if err == nil || errors.Is(err, io.EOF) {
			s.mayReopen = false
			return err
		}
		failure := translate(err, s.seen)
		if !s.mayReopen {
			return failure
		}
		if err := s.wait(s.ctx, failure, isSafe, retries); err != nil {
			return err
		}
		header := s.RequestHeader().Clone()
		header.Del("Connect-Timeout-Ms")
		header.Del("Grpc-Timeout")
		_ = s.CloseResponse()
		s.open()
		maps.Copy(s.RequestHeader(), header)
		// If these fail, Receive says why.
		_ = s.Send(s.request)
		_ = s.CloseRequest()
	}
}
