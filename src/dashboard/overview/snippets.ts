import { shellQuote } from "../deliveries/curl-command.js";

export const SAMPLE_TYPE = "order.paid";
export const SAMPLE_PAYLOAD = '{"order": 42, "total": 100.00}';

const AUTHORIZATION = '-H "Authorization: Bearer $HOOKWRIGHT_API_KEY"';
const { origin, protocol, hostname, port } = location;
const isSecure = protocol === "https:";

/** What every snippet reads. */
export const environmentOf = (key: string): string =>
  `export HOOKWRIGHT_URL=${shellQuote(origin)}\nexport HOOKWRIGHT_API_KEY=${shellQuote(key)}`;

/** The same publish in each client. */
export const SNIPPETS = {
  curl: `curl "$HOOKWRIGHT_URL/v1/events" ${AUTHORIZATION} \\
  -d '{"type": "${SAMPLE_TYPE}", "payload": ${SAMPLE_PAYLOAD}}'`,

  grpcurl: `grpcurl ${isSecure ? "" : "-plaintext "}${AUTHORIZATION} \\
  -d '${JSON.stringify({ type: SAMPLE_TYPE, payload_json: SAMPLE_PAYLOAD })}' \\
  ${shellQuote(`${hostname}:${port || (isSecure ? 443 : 80)}`)} hookwright.v1.EventService/PublishEvent`,

  Node: `// To install it, see sdks/node/README.md.
import { Hookwright } from "@hookwright/sdk";

const hookwright = new Hookwright();
await hookwright.publish({ type: "${SAMPLE_TYPE}", payloadJson: '${SAMPLE_PAYLOAD}' });`,

  Python: `# In a checkout: pip install ./sdks/python
from hookwright import Hookwright, RawJSON

client = Hookwright()
client.publish("${SAMPLE_TYPE}", RawJSON('${SAMPLE_PAYLOAD}'))`,

  Go: `// To install it, see sdks/go/README.md.
package main

import (
	"context"
	"encoding/json"
	"log"

	hookwright "hookwright.invalid/sdk"
)

func main() {
	client, err := hookwright.New()
	if err != nil {
		log.Fatal(err)
	}
	payload := json.RawMessage(\`${SAMPLE_PAYLOAD}\`)
	if _, err := client.Publish(context.Background(), "${SAMPLE_TYPE}", payload); err != nil {
		log.Fatal(err)
	}
}`,
};
