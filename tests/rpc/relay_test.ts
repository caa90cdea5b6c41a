// The rule "no second send", against a real node behind a relay that lies. The node itself counts
// how often each call has run: every run adds one satoshi to the priority of a made-up txid.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { BtcError, connect, type RpcClient } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { writeAll } from "../../lib/runtime/socket.ts";
import { delay, seeded } from "../support/helpers.ts";
import { testOnNodes } from "../support/nodes.ts";
import { CORE_REPLIES, http, rawServer, type Seen } from "../support/servers.ts";

const CALLS_A_RUN = 20;
const TIMEOUT_MS = 400;
const LOGIN = { user: "a", password: "b" };

const errorReply = (status: number, code: number, hasId: boolean) => ({ json }: Seen) => {
  const one = ({ id }: { id: number }) => ({
    id: hasId ? id : null,
    error: { code, message: "no" },
  });
  return http(status, JSON.stringify(hasId && Array.isArray(json) ? json.map(one) : one(json)));
};

/** What the relay says in the node's place, before or after it has passed the request on. */
const LIES: Record<string, (request: Seen) => string | Promise<string>> = {
  ...Object.fromEntries(
    [200, 302, 307, 400, 401, 403, 404, 408, 413, 429, 500, 502, 503, 504, 522]
      .map((status) => [`${status}`, () => http(status, status % 2 ? "" : "<html>")]),
  ),
  "the node's 404": () => CORE_REPLIES.notFound,
  "warm-up without an id": errorReply(200, -28, false),
  "warm-up as 503": errorReply(503, -28, true),
  "rate limit": errorReply(429, -32005, true),
  "batch limit": errorReply(500, -32600, true),
  "hang-up": () => "<close>",
  "cut in the head": () => "HTTP/1.1 200 OK\r\nCont<close>",
  "cut in the body": () => http(200, '{"result":true}').slice(0, -4) + "<close>",
  "silence": async ({ connection }) => (await connection.read(new Uint8Array(1)), "<close>"),
};

/** Core's own refusals, which only ever stand for a request that has not run. */
const TRUE_REFUSALS: Record<string, (request: Seen) => string> = {
  busy: () => CORE_REPLIES.busy,
  login: () => CORE_REPLIES.login,
  whitelist: () => CORE_REPLIES.whitelist,
  "warm-up": errorReply(200, -28, true),
};

const act = fc.oneof(
  { weight: 4, arbitrary: fc.record({ delay: fc.constantFrom(0, 0, 0, 5, TIMEOUT_MS + 20) }) },
  {
    weight: 5,
    arbitrary: fc.record({ lie: fc.constantFrom(...Object.keys(LIES)), forwards: fc.boolean() }),
  },
  { weight: 1, arbitrary: fc.record({ refusal: fc.constantFrom(...Object.keys(TRUE_REFUSALS)) }) },
);
type Act = typeof act extends fc.Arbitrary<infer Value> ? Value : never;

const scenario = fc.record({
  acts: fc.array(act, { minLength: 5, maxLength: 25 }),
  calls: fc.array(
    fc.constantFrom("write", "write", "unknown", "quick", "read", "batch", "abort"),
    { minLength: CALLS_A_RUN, maxLength: CALLS_A_RUN },
  ),
  wait: fc.constantFrom(false, 300),
  retries: fc.constantFrom(0, 3),
  maxBatch: fc.constantFrom(undefined, 2),
  hasStandby: fc.boolean(),
  hasInterceptor: fc.boolean(),
});

/** Sends a request to the node on a connection of its own, and gives the whole reply. */
async function forward(port: number, { head, json }: Seen) {
  using node = await Deno.connect({ hostname: "127.0.0.1", port });
  await writeAll(node, new TextEncoder().encode(`${head}\r\n\r\n${JSON.stringify(json)}`));
  const buffer = new Uint8Array(2 ** 16);
  let text = "";
  while (!text.endsWith("}\n") && !text.endsWith("]\n")) {
    text += new TextDecoder().decode(
      buffer.subarray(0, await node.read(buffer) ?? assert.fail(text)),
    );
  }
  return text;
}

function lyingRelay(port: number, acts: Act[], arrivals: Map<string, number>) {
  const pass = (request: Seen) => {
    for (const { params: [mark] } of [request.json].flat()) {
      arrivals.set(mark, (arrivals.get(mark) ?? 0) + 1);
    }
    return forward(port, request);
  };
  return rawServer(async (request) => {
    const next = acts.shift() ?? { delay: 0 };
    if ("refusal" in next) return TRUE_REFUSALS[next.refusal](request);
    if ("delay" in next) return await delay(next.delay).then(() => pass(request));
    if (next.forwards) await pass(request);
    return await LIES[next.lie](request);
  });
}

interface Made {
  mark: string;
  mayChange: boolean;
  outcome: PromiseSettledResult<unknown>;
}

let lastMark = 0;

async function makeCall(node: RpcClient, kind: string): Promise<Made[]> {
  const start = (host: Pick<RpcClient, "call">, kind: string) => {
    const mark = (++lastMark).toString(16).padStart(64, "0");
    const [method, ...more] =
      { quick: ["gettxout", 0], read: ["echo"], unknown: ["brandnew"] }[kind] ??
        ["prioritisetransaction", null, 1];
    const outcome = Promise.allSettled([host.call(method as string, [mark, ...more])]);
    return outcome.then(([outcome]) => ({
      mark,
      mayChange: kind !== "quick" && kind !== "read",
      outcome,
    }));
  };
  if (kind === "abort") return [await start(node.with({ signal: AbortSignal.timeout(2) }), kind)];
  if (kind !== "batch") return [await start(node, kind)];
  let members: Promise<Made>[] = [];
  const error = await node
    .batch((host) => members = ["write", "read", "write"].map((each) => start(host, each)))
    .then(() => undefined, (error) => error);
  const made = await Promise.all(members);
  // What a batch says as a whole must be true of each of its members.
  return error
    ? made.map((each) => ({ ...each, outcome: { status: "rejected", reason: error } }))
    : made;
}

async function check(
  regtest: RegtestNode,
  run: typeof scenario extends fc.Arbitrary<infer V> ? V : never,
) {
  const { wait, retries, maxBatch } = run;
  const acts = [...run.acts];
  const arrivals = new Map<string, number>();
  let made: Made[];
  {
    await using first = lyingRelay(regtest.port, acts, arrivals);
    await using second = lyingRelay(regtest.port, acts, arrivals);
    await using client = await connect({
      nodes: (run.hasStandby ? [first, second] : [first]).map(({ url }) => ({ url })),
      intercept: run.hasInterceptor ? [(call, next) => next(call)] : [],
      timeout: TIMEOUT_MS,
      retries,
      maxBatch,
      ...LOGIN,
    });
    made = (await Promise.all(run.calls.map((kind) => makeCall(client.with({ wait }), kind))))
      .flat();
  }
  const priorities = await regtest.client.call("getprioritisedtransactions") as Record<
    string,
    { fee_delta: number }
  >;
  for (const { mark, mayChange, outcome } of made) {
    const arrived = arrivals.get(mark) ?? 0;
    const ran = priorities[mark]?.fee_delta ?? 0;
    if (mayChange) assert.ok(arrived <= 1 && ran <= 1, `It arrived ${arrived} times`);
    if (outcome.status === "fulfilled") {
      assert.ok(arrived > 0 && (!mayChange || ran === 1));
    } else if (outcome.reason instanceof BtcError) {
      assert.ok(
        outcome.reason.sent || arrived + ran === 0,
        `It arrived, yet: ${outcome.reason.message}`,
      );
    } else {
      assert.ok(outcome.reason instanceof DOMException, `${outcome.reason}`);
    }
  }
  // The node's table would else grow with every run.
  await regtest.client.batch((host) =>
    made.filter(({ mark }) => priorities[mark]).map(({ mark }) =>
      host.call("prioritisetransaction", [mark, null, -1])
    )
  );
  return made;
}

testOnNodes(
  ["knots", "31.99"],
  `through a relay that lies, no change runs twice, sent is true, and all ${CALLS_A_RUN} calls of a run settle`,
  async (regtest) => {
    const endings = new Set<unknown>();
    const property = fc.asyncProperty(scenario, async (run) => {
      for (const { outcome } of await check(regtest, run)) {
        endings.add(outcome.status === "fulfilled" ? "result" : outcome.reason.sent);
      }
    });
    await fc.assert(property, { ...seeded(30), endOnFailure: true });
    assert.deepEqual([true, false, "result"].filter((ending) => !endings.has(ending)), []);
  },
  { args: ["-rpcuser=a", "-rpcpassword=b"] },
);
