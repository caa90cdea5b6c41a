import assert from "node:assert/strict";
import { btc, type RunOptions } from "../support/cli.ts";
import { repoPath } from "../support/needs.ts";

/** The path of a file that the release wrote. */
export const storedPath = (name: string) => repoPath(`tests/promise/stored/${name}`);

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(value instanceof Uint8Array);
}

/** `actual` without the fields that `expected` lacks, at any depth. */
function trim(actual: unknown, expected: unknown): unknown {
  if (!isObject(actual) || !isObject(expected)) return actual;
  if (Array.isArray(actual)) return actual.map((each, at) => trim(each, expected[at]));
  return Object.fromEntries(
    Object.keys(expected).map((key) => [key, trim(actual[key], expected[key])]),
  );
}

/** Compares deeply, but allows fields that were added after the release. Lists must not grow. */
export function assertHas(actual: unknown, expected: unknown): void {
  assert.deepEqual(trim(actual, expected), expected);
}

/** Runs `btc`, which must succeed, and gives its output. */
export async function btcOutput(args: string[], options?: RunOptions): Promise<string> {
  const { code, stdout, stderr } = await btc(args, options);
  assert.equal(code, 0, `btc ${args.join(" ")}\n${stderr}`);
  return stdout;
}

export function jsonLines(text: string) {
  return text.trim().split("\n").map((line) => JSON.parse(line));
}

/** Runs `btc`, which must succeed, and parses each line of its output. */
export async function btcJson(args: string[], options?: RunOptions) {
  return jsonLines(await btcOutput(args, options));
}

interface RpcRequest {
  id: unknown;
  method: string;
  params: unknown;
}

/** What {@linkcode mirrorNode} answers. */
export interface Mirrored {
  method: string;
  params: unknown;
  path: string;
  login: string;
  /** The header `X-Key`. */
  key: string | null;
  /** How many calls were in the same request. */
  together: number;
}

/**
 * A server that answers each call with what it was sent. It never answers `getpeerinfo`, and it
 * answers as a node that is warming up while `warmUps` is above 0.
 */
export function mirrorNode(tls?: Deno.TlsCertifiedKeyPem) {
  const closing = Promise.withResolvers<void>();
  const address = { hostname: "127.0.0.1", port: 0, onListen() {} };
  const server = Deno.serve({ ...address, ...tls }, async (request) => {
    const { headers, url } = request;
    const login = atob(headers.get("authorization")?.replace("Basic ", "") ?? "");
    const key = headers.get("x-key");
    const body: RpcRequest | RpcRequest[] = await request.json();
    const calls = [body].flat();
    if (calls[0].method === "getpeerinfo") await closing.promise;
    const replies = calls.map(({ id, method, params }) => {
      if (mirror.warmUps > 0) {
        mirror.warmUps--;
        return { jsonrpc: "2.0", id, error: { code: -28, message: "Loading block index…" } };
      }
      const path = new URL(url).pathname;
      const result: Mirrored = { method, params, path, login, key, together: calls.length };
      return { jsonrpc: "2.0", id, result };
    });
    return Response.json(Array.isArray(body) ? replies : replies[0]);
  });
  const mirror = {
    warmUps: 0,
    port: server.addr.port,
    url: `${tls ? "https" : "http"}://127.0.0.1:${server.addr.port}`,
    async [Symbol.asyncDispose]() {
      closing.resolve();
      await server.shutdown();
    },
  };
  return mirror;
}

/** Writes the cookie of each network, with the network's name as its password. */
export function writeCookies(datadir: string): void {
  const folders = {
    main: ".",
    test: "testnet3",
    testnet4: "testnet4",
    signet: "signet",
    regtest: "regtest",
  };
  for (const [network, folder] of Object.entries(folders)) {
    Deno.mkdirSync(`${datadir}/${folder}`, { recursive: true });
    Deno.writeTextFileSync(`${datadir}/${folder}/.cookie`, `__cookie__:${network}`);
  }
}
