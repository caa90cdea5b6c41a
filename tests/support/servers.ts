// Servers on loopback that misbehave in ways a node cannot be made to.

import { closeQuietly, writeAll } from "../../lib/runtime/socket.ts";

const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];

export function accepting(
  listener: Deno.Listener<Deno.Conn, Deno.NetAddr>,
  serve: (connection: Deno.Conn) => Promise<unknown>,
) {
  const open = new Set<Deno.Conn>();
  const running: Promise<unknown>[] = [];
  running.push((async () => {
    for await (const connection of listener) {
      open.add(connection);
      running.push(
        serve(connection).catch(() => {}).finally(
          () => (open.delete(connection), closeQuietly(connection)),
        ),
      );
    }
  })());
  const { port } = listener.addr;
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    open,
    async [Symbol.asyncDispose]() {
      listener.close();
      open.forEach(closeQuietly);
      await Promise.all(running);
    },
  };
}

export interface Seen {
  connection: Deno.Conn;
  head: string;
  // deno-lint-ignore no-explicit-any
  json: any;
}

export const http = (status: number, body = "", headers = "") =>
  `HTTP/1.1 ${status} X\r\n${headers}Content-Length: ${encoder.encode(body).length}\r\n\r\n${body}`;

const CORE_TYPE = "Content-Type: text/html; charset=ISO-8859-1\r\n";

/** Core's own refusals, with the headers that real nodes give them. */
export const CORE_REPLIES = {
  login: http(401, "", `WWW-Authenticate: Basic realm="jsonrpc"\r\n${CORE_TYPE}`),
  whitelist: http(403, "", CORE_TYPE),
  notFound: http(404, "", CORE_TYPE),
  busy: http(503, "Work queue depth exceeded", CORE_TYPE),
};

/** The reply of a node whose every method gives `resultOf` it. */
export function results({ json }: Seen, resultOf = (method: string): unknown => method) {
  const one = ({ id, method }: { id: number; method: string }) => ({
    id,
    result: resultOf(method),
  });
  return http(200, JSON.stringify(Array.isArray(json) ? json.map(one) : one(json)));
}

/** Never answers, and ends when the client hangs up. */
export async function untilHangUp({ connection }: Seen) {
  await connection.read(new Uint8Array(1));
  return "<close>";
}

/** Writes what `reply` gives for each request. It hangs up after a reply that ends in `<close>`. */
export function rawServer(
  reply: (request: Seen) => string | Promise<string>,
  listener: Deno.Listener<Deno.Conn, Deno.NetAddr> = Deno.listen({
    hostname: "127.0.0.1",
    port: 0,
  }),
) {
  const seen: Seen[] = [];
  const server = accepting(listener, async (connection) => {
    const buffer = new Uint8Array(2 ** 16);
    for (let text = "", count; (count = await connection.read(buffer)) !== null;) {
      text += decoder.decode(buffer.subarray(0, count));
      const [head, body] = text.split("\r\n\r\n");
      if (
        body === undefined ||
        encoder.encode(body).length < Number(/Content-Length: (\d+)/.exec(head)![1])
      ) continue;
      text = "";
      const answer = await reply(seen[seen.push({ connection, head, json: JSON.parse(body) }) - 1]);
      await writeAll(connection, encoder.encode(answer.replace(/<close>$/, "")));
      if (answer.endsWith("<close>")) return;
    }
  });
  return { ...server, seen };
}

/** Passes bytes to a node and back, but cuts the connection in place of a reply when `cuts` says so. */
export function relay(port: number, cuts: (request: string) => boolean = () => false) {
  const requests: string[] = [];
  const server = accepting(Deno.listen({ hostname: "127.0.0.1", port: 0 }), async (client) => {
    const node = await Deno.connect({ hostname: "127.0.0.1", port });
    let last = "";
    const pump = async (from: Deno.Conn, to: Deno.Conn) => {
      const buffer = new Uint8Array(2 ** 16);
      for (let count; (count = await from.read(buffer)) !== null;) {
        if (from === client) requests.push(last = decoder.decode(buffer.subarray(0, count)));
        else if (cuts(last)) return;
        await writeAll(to, buffer.subarray(0, count));
      }
    };
    await Promise.allSettled(
      [pump(client, node), pump(node, client)].map((each) =>
        each.finally(() => [client, node].forEach(closeQuietly))
      ),
    );
  });
  return { ...server, requests };
}
