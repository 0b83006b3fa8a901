// An Express receiver. Needs WEBHOOK_SECRET, and listens on PORT.
import { VerificationError, verify } from "@hookwright/sdk/verify";
import express from "express";

const app = express();

// The signature is over the exact bytes, so no JSON parser may run before this route.
app.post("/webhooks", express.raw({ type: () => true, limit: "2mb" }), async (request, response) => {
  const body = request.body ?? "";
  try {
    await verify(body, request.headers, process.env.WEBHOOK_SECRET);
  } catch (error) {
    if (error instanceof VerificationError) return response.sendStatus(401);
    throw error;
  }
  console.log(`received ${request.get("webhook-id")}: ${body.length} bytes`);
  response.sendStatus(204);
});

app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
