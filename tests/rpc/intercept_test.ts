import assert from "node:assert/strict";
import {
  type Call,
  clientFrom,
  connect,
  ConnectionError,
  type Interceptor,
  RpcError,
  watchTips,
} from "../../mod.ts";
import { BitcoinRpc } from "../../lib/generated/v31/mod.ts";
import { delay, failure, range, take } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";
import { http, rawServer, results, type Seen } from "../support/servers.ts";

async function setUp(intercept: Interceptor[], reply: (request: Seen) => string = results) {
  const server = rawServer(reply);
  const node = await connect({ url: server.url, user: "a", password: "b", intercept });
  const methods = () =>
    server.seen.map(({ json }) => [json].flat().map(({ method }) => method).join());
  return {
    node,
    server,
    methods,
    [Symbol.asyncDispose]: () => node.close().then(server[Symbol.asyncDispose]),
  };
}

const test = (name: string, fn: () => Promise<void>) => testWith("permissions", name, fn);
const valuesOf = (outcomes: PromiseSettledResult<unknown>[]) =>
  outcomes.map((each) => each.status === "fulfilled" ? each.value : each.reason.message);

testOnNodes(
  ["knots"],
  "each call passes the interceptors once and in order, wherever it is made",
  async (regtest) => {
    await regtest.client.call("createwallet", ["w"]);
    const log: string[] = [];
    const logger = (name: string): Interceptor => (call, next) => {
      log.push(`${name} ${call.method} ${call.wallet ?? "-"}`);
      return next(call);
    };
    await using node = await connect({
      ...regtest.options,
      intercept: [logger("outer"), logger("inner")],
    });
    await node.wallet("w").call("getbalance");
    await new BitcoinRpc(node.with({ timeout: 60_000 })).getBlockCount();
    await node.wallet("w").batch((
      host,
    ) => [new BitcoinRpc(host).getBalances(), host.callText("uptime")]);
    assert.deepEqual(
      log.splice(0),
      ["getbalance w", "getblockcount -", "getbalances w", "uptime w"].flatMap((
        each,
      ) => [`outer ${each}`, `inner ${each}`]),
    );
    await using tips = watchTips(node);
    await take(tips, 1);
    assert.ok(log.includes("outer getblockchaininfo -"));
    assert.equal(await node.callText("getbalance"), "0.00000000");
  },
);

test("an interceptor may change, refuse or answer a call, also in a batch", async () => {
  await using setup = await setUp([async (call, next) => {
    if (call.method === "stop") throw new Error("refused");
    if (call.method === "uptime") return 2n ** 60n;
    if (call.method === "old") {
      return `${await next({ ...call, method: "new", params: [1], wallet: "w" })}!`;
    }
    return await next(call);
  }]);
  const { node, server, methods } = setup;
  assert.equal(await node.callText("old"), '"new!"');
  assert.deepEqual([server.seen[0].head.split(" ")[1], server.seen[0].json.params], ["/wallet/w", [
    1,
  ]]);
  assert.equal(await node.callText("uptime"), "1152921504606846976");
  const outcomes = await node.batch((host) =>
    ["a", "stop", "b", "uptime", "old", "c"].map((each) => host.call(each))
  );
  assert.deepEqual(valuesOf(outcomes), ["a", "refused", "b", 2n ** 60n, "new!", "c"]);
  assert.deepEqual(methods(), ["new", "a,b", "new", "c"]);
});

test("calls are joined behind interceptors, and a batch keeps its order behind slow ones", async () => {
  await using setup = await setUp([async (call, next) => {
    await (call.method === "uptime" ? null : delay(30 - 10 * Number(call.method)));
    return await next(call);
  }]);
  await Promise.all(range(50).map(() => setup.node.call("uptime")));
  await setup.node.batch((host) => range(3).map((at) => host.call(`${at}`)));
  assert.deepEqual(setup.methods(), [Array(50).fill("uptime").join(), "0,1,2"]);
});

test("an interceptor that lets one call in at a time does not stall a batch", async () => {
  let last: Promise<unknown> = Promise.resolve();
  await using setup = await setUp([(call, next) => last = last.then(() => next(call))]);
  const outcomes = await setup.node.batch((host) => range(4).map((at) => host.call(`${at}`)));
  assert.deepEqual([valuesOf(outcomes), setup.methods()], [["0", "1", "2", "3"], [
    "0",
    "1",
    "2",
    "3",
  ]]);
});

test("a batch fails as a whole behind an interceptor, unless that makes up for it", async () => {
  const reply = (request: Seen) => Array.isArray(request.json) ? http(502) : results(request);
  await using plain = await setUp([(call, next) => next(call)], reply);
  const error = await failure(plain.node.batch((host) => [host.call("a"), host.call("b")]));
  assert.deepEqual([error.status, error.sent], [502, true]);
  await using retrying = await setUp([(call, next) => next(call).catch(() => next(call))], reply);
  assert.deepEqual(valuesOf(await retrying.node.batch((host) => [host.call("a")])), ["a"]);
});

test("sent stays true when an interceptor has sent a call, whatever it throws after that", async () => {
  await using setup = await setUp([async (call, next) => {
    await next(call).catch(() => {});
    throw new ConnectionError("made up");
  }], () => http(502));
  const error = await failure(setup.node.call("send"));
  assert.deepEqual([error instanceof ConnectionError, error.message, error.sent], [
    true,
    "made up",
    true,
  ]);
});

test("a call that is aborted inside an interceptor ends at once, and is never sent", async () => {
  const { promise: released, resolve: release } = Promise.withResolvers<void>();
  let late: Promise<unknown> | undefined;
  await using setup = await setUp([
    (call: Call, next) => late = released.then(() => next({ ...call, signal: undefined })),
  ]);
  const controller = new AbortController();
  const call = failure(setup.node.call("send", [], controller));
  controller.abort("enough");
  assert.equal(await call, "enough");
  release();
  assert.deepEqual([await failure(late!), setup.methods()], ["enough", []]);
});

Deno.test("clientFrom gives a whole client", async () => {
  const seen: unknown[] = [];
  const node = clientFrom({
    async call(method, params, { wallet, signal }) {
      seen.push([method, params, wallet]);
      if (method === "slow") {
        await new Promise((resolve) => signal.addEventListener("abort", resolve));
      }
      if (method === "getblockhash") {
        throw new RpcError(method, { code: -8, message: "Out of range" });
      }
      return method === "getblockcount" ? 7 : { n: 2n ** 60n };
    },
  });
  assert.equal(await new BitcoinRpc(node).getBlockCount(), 7);
  assert.equal(await node.wallet("w").callText("big", { a: 1 }), '{"n":1152921504606846976}');
  const outcomes = await node.batch((
    host,
  ) => [new BitcoinRpc(host).getBlockHash(9), host.call("getblockcount")]);
  assert.deepEqual(valuesOf(outcomes), ["Out of range", 7]);
  assert.deepEqual(seen.slice(1, 3), [["big", { a: 1 }, "w"], ["getblockhash", [9], undefined]]);
  await assert.rejects(node.call("echo", [NaN]), { name: "ConfigError" });
  const open = failure(node.call("slow"));
  await node.close();
  assert.deepEqual([(await open).name, (await open).sent], ["ConnectionError", true]);
  assert.throws(() => clientFrom((() => 1) as never), /give \{ call/);
});
