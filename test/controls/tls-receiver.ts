import { once } from "node:events";
import { createServer } from "node:https";

/** An HTTPS server on loopback that answers 200 with a token, and notes who asked. It ends with the test. */
export async function startTlsReceiver(options: object, onTestFinished) {
  const callers = [];
  const server = createServer(options, ({ url: path, socket }, response) => {
    callers.push({ path, name: socket.getPeerCertificate().subject?.CN, servername: socket.servername });
    response.end('{"access_token":"t"}');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  return { port, url: `https://127.0.0.1:${port}`, callers };
}
