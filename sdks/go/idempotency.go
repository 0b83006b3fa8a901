package hookwright

import (
	"crypto/rand"
	"reflect"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	v1 "hookwright.invalid/sdk/gen/hookwright/v1"
)

// withKeys returns the request with an idempotency key, or with one for each of its events, and whether it takes
// any. The caller's message is left as it is, so that sending it again publishes again.
func withKeys(request connect.AnyRequest) (connect.AnyRequest, bool) {
	message := request.Any().(proto.Message)
	_, isBatch := message.(*v1.PublishEventBatchRequest)
	if !message.ProtoReflect().IsValid() || (!isBatch && keyField(message) == nil) {
		return request, false
	}
	if request.Header().Get("Idempotency-Key") != "" {
		return request, true
	}
	message = proto.Clone(message)
	if isBatch {
		for _, event := range message.(*v1.PublishEventBatchRequest).Events {
			addKey(event)
		}
	} else {
		addKey(message)
	}
	// Connect offers no way to swap the message of a request whose type is not known.
	original := reflect.ValueOf(request).Elem()
	keyed := reflect.New(original.Type())
	keyed.Elem().Set(original)
	keyed.Elem().FieldByName("Msg").Set(reflect.ValueOf(message))
	return keyed.Interface().(connect.AnyRequest), true
}

func keyField(message proto.Message) protoreflect.FieldDescriptor {
	return message.ProtoReflect().Descriptor().Fields().ByName("idempotency_key")
}

func addKey(message proto.Message) {
	if fields, key := message.ProtoReflect(), keyField(message); fields.Get(key).String() == "" {
		fields.Set(key, protoreflect.ValueOfString(rand.Text()))
	}
}
