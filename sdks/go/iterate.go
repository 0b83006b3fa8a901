package hookwright

import (
	"context"
	"iter"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

// ListRequest is the request of any list.
type ListRequest interface {
	proto.Message
	GetCursor() string
}

// Page is the response of any list.
type Page[Row any] interface {
	GetData() []Row
	GetPagination() *v1.Pagination
}

// All yields every row of a list, fetching pages as they are needed. An error is the last thing yielded.
func All[Request ListRequest, Response Page[Row], Row any](
	ctx context.Context, list func(context.Context, Request) (Response, error), request Request,
) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		next := request.ProtoReflect().New()
		proto.Merge(next.Interface(), request)
		for {
			page, err := list(ctx, next.Interface().(Request))
			if err != nil {
				yield(*new(Row), err)
				return
			}
			for _, row := range page.GetData() {
				if !yield(row, nil) {
					return
				}
			}
			cursor := page.GetPagination().GetNextCursor()
			if cursor == "" {
				return
			}
			moveTo(next, cursor)
		}
	}
}

func moveTo(request protoreflect.Message, cursor string) {
	fields := request.Descriptor().Fields()
	request.Set(fields.ByName("cursor"), protoreflect.ValueOfString(cursor))
	for _, name := range []protoreflect.Name{"starting_after", "ending_before"} {
		if anchor := fields.ByName(name); anchor != nil {
			request.Clear(anchor)
		}
	}
}

// Stream yields the messages of a streaming call, and ends the call when the loop does. An error is the last thing
// yielded.
func Stream[Request, Message any](
	ctx context.Context,
	open func(context.Context, *Request) (*connect.ServerStreamForClient[Message], error),
	request *Request,
) iter.Seq2[*Message, error] {
	return func(yield func(*Message, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := open(ctx, request)
		if err != nil {
			yield(nil, translate(err, new(reply)))
			return
		}
		defer stream.Close()
		// Closing may read what is left, which for a live stream never ends: cancel first.
		defer cancel()
		for stream.Receive() {
			if !yield(stream.Msg(), nil) {
				return
			}
		}
		if err := stream.Err(); err != nil {
			yield(nil, err)
		}
	}
}
