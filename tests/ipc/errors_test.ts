// What errors and traces say, against servers of our own that misbehave on purpose.

import assert from "node:assert/strict";
import { CapnpError, connectIpc, type IpcClient, listenIpc } from "../../mod.ts";
import { clientOf, listen, type Transport } from "../../lib/capnp/mod.ts";
import { Chain, ChainNotifications, type ChainServer } from "../../lib/generated/ipc/chain.ts";
import { Init } from "../../lib/generated/ipc/init.ts";
import { Mining, type MiningServer } from "../../lib/generated/ipc/mining.ts";
import { openSocket } from "../../lib/ipc/session/address.ts";
import { createEcho } from "../../lib/ipc/session/echo.ts";
import { openSession } from "../../lib/ipc/session/link.ts";
import { ReplyTooLargeError } from "../../lib/ipc/session/reply_too_large.ts";
import { createThreadMap } from "../../lib/ipc/session/threads.ts";
import { tracing } from "../../lib/ipc/session/trace.ts";
import { delay, failure, range } from "../support/helpers.ts";
import { tempDir, testWith } from "../support/needs.ts";

const HASH = "ab".repeat(32);
const MIB = 2 ** 20;
const never = () => new Promise<never>(() => {});
const TIP = { hash: new Uint8Array(32), height: 200 };
const getTip = () => ({ result: TIP, hasResult: true });
const waitTipChanged = () => delay(20).then(() => ({ result: TIP }));

/** Runs `use` with a client of a server that has the layout of May 2026 and these methods. */
async function withPeer(
  { mining, chain }: { mining?: MiningServer; chain?: ChainServer },
  use: (ipc: IpcClient) => Promise<void>,
) {
  using dir = tempDir();
  await using listener = await listenIpc(`${dir.path}/s`, {
    makeMining: () => clientOf(Mining, { interrupt() {}, getTip, waitTipChanged, ...mining }),
    makeChain: () => clientOf(Chain, { ...chain }),
  });
  await using ipc = await connectIpc(listener.path);
  await use(ipc);
}

interface SentCase {
  when: string;
  mining?: MiningServer;
  chain?: ChainServer;
  call(ipc: IpcClient): Promise<unknown>;
  name: string;
  sent: boolean;
}

const SENT_CASES: SentCase[] = [
  {
    when: "the peer has no such method",
    call: ({ chain }) => chain.getHeight(),
    name: "UnsupportedError",
    sent: false,
  },
  {
    when: "a method runs, and then says that it is unimplemented",
    chain: { getHeight: () => Promise.reject(new CapnpError("unimplemented", "half done")) },
    call: ({ chain }) => chain.getHeight(),
    name: "UnsupportedError",
    sent: true,
  },
  {
    when: "a method fails",
    chain: { getHeight: () => Promise.reject(new Error("no")) },
    call: ({ chain }) => chain.getHeight(),
    name: "CapnpError",
    sent: true,
  },
  {
    when: "the node begins to stop during a wait",
    mining: { waitTipChanged: () => ({ result: null }) },
    call: ({ mining }) => mining.waitTipChanged(HASH),
    name: "ConnectionError",
    sent: true,
  },
  {
    when: "the node begins to stop while it makes a template",
    mining: { createNewBlock: () => ({ result: null }) },
    call: ({ mining }) => mining.createNewBlock(),
    name: "ConnectionError",
    sent: true,
  },
  {
    when: "the node begins to stop during a template's wait",
    mining: { createNewBlock: () => ({ result: { waitNext: () => ({ result: null }) } }) },
    call: async ({ mining }) => await (await mining.createNewBlock()).waitNext(),
    name: "ConnectionError",
    sent: true,
  },
  {
    when: "the node had begun to stop before the call",
    mining: { waitTipChanged: () => ({ result: null }) },
    call: ({ mining }) => failure(mining.waitTipChanged(HASH)).then(() => mining.getTip()),
    name: "ConnectionError",
    sent: false,
  },
  {
    when: "a fee rate cannot be decoded",
    chain: { relayMinFee: () => ({ result: new Uint8Array(3) }) },
    call: ({ chain }) => chain.relayMinFee(),
    name: "ProtocolError",
    sent: true,
  },
  {
    when: "a coin cannot be decoded",
    chain: {
      findCoins: ({ coins }) => ({ coins: [{ key: coins[0].key, value: Uint8Array.of(0x80) }] }),
    },
    call: ({ chain }) => chain.findCoins([{ txid: HASH, vout: 0 }]),
    name: "ProtocolError",
    sent: true,
  },
  {
    when: "a locator cannot be decoded",
    chain: { findBlock: () => ({ block: { found: true, hash: new Uint8Array(32) } }) },
    call: ({ chain }) => chain.findBlock(HASH, ["locator"]),
    name: "ProtocolError",
    sent: true,
  },
  {
    when: "a transaction of the mempool cannot be decoded",
    chain: {
      async requestMempoolTransactionsMay({ notifications }) {
        await notifications!.transactionAddedToMempool({ tx: new Uint8Array(3) });
      },
    },
    call: ({ chain }) => chain.requestMempoolTransactions(),
    name: "ProtocolError",
    sent: true,
  },
  {
    when: "the node does not know a block",
    chain: { findBlock: () => ({ block: { found: false } }) },
    call: ({ chain }) => chain.readBlocks([{ height: 1, hash: HASH }]).next(),
    name: "UnsupportedError",
    sent: true,
  },
];

for (const { when, call, name, sent, ...methods } of SENT_CASES) {
  testWith("permissions", `sent is ${sent} when ${when}`, () =>
    withPeer(methods, async (ipc) => {
      const error = await failure(call(ipc));
      assert.deepEqual({ name: error.name, sent: error.sent }, { name, sent });
    }));
}

testWith("permissions", "a call that times out before a thread is free is never sent", async () => {
  const gate = Promise.withResolvers<void>();
  let arrived = 0;
  const getHeight = () => {
    arrived++;
    return gate.promise;
  };
  await withPeer({ chain: { getHeight } }, async ({ chain }) => {
    const running = range(4).map(() => chain.getHeight());
    const queued = range(10).map(() => failure(chain.getHeight({ timeout: 10 })));
    for (const { name, sent } of await Promise.all(queued)) {
      assert.deepEqual({ name, sent }, { name: "TimeoutError", sent: false });
    }
    gate.resolve();
    await Promise.all(running);
    await chain.getHeight();
    assert.equal(arrived, 5);
  });
});

const TOO_LARGE = [
  { who: "the peer", messageSize: 64 * MIB },
  { who: "our own engine", messageSize: 128 * MIB },
];

for (const { who, messageSize } of TOO_LARGE) {
  testWith("permissions", `a reply of 68 MiB that ${who} refuses names the limit`, async () => {
    using dir = tempDir();
    const path = `${dir.path}/s`;
    using mining = clientOf(Mining, { interrupt() {}, waitTipChanged });
    using chain = clientOf(Chain, {
      findBlock: () => ({ block: { data: new Uint8Array(68 * MIB) } }),
    });
    using bootstrap = clientOf(Init, {
      construct: () => ({ threadMap: createThreadMap() }),
      makeMining: () => ({ result: mining }),
      makeChain: () => ({ result: chain }),
    });
    await using _listener = await listen({ path }, { bootstrap, limits: { messageSize } });
    await using ipc = await connectIpc(path);
    const error = await failure(ipc.chain.findBlock(HASH, ["data"]));
    assert.ok(error instanceof ReplyTooLargeError, error);
    assert.match(error.message, /Chain.findBlock is over Core's limit of 64 MiB/);
    assert.deepEqual([error.name, error.sent], ["ProtocolError", true]);
  });
}

testWith("permissions", "a handler that falls 256 MiB behind is unsubscribed", async () => {
  let isSubscribed = true;
  const handleNotifications: ChainServer["handleNotifications"] = ({ notifications }) => {
    const subscriber = clientOf(ChainNotifications, notifications!);
    const block = { hash: new Uint8Array(32), data: new Uint8Array(4 * MIB) };
    const sending = (async () => {
      // A background sync is left out, and so is a flush of its state.
      await subscriber.blockConnected({
        role: { historical: true },
        block: { ...block, height: 1 },
      });
      await subscriber.chainStateFlushed({ role: { historical: true } });
      await subscriber.chainStateFlushed({ locator: Uint8Array.of(0, 0, 0, 0, 0) });
      while (isSubscribed) await subscriber.blockConnected({ block: { ...block, height: 2 } });
    })();
    const disconnect = async () => {
      isSubscribed = false;
      await sending;
      await subscriber.destroy();
    };
    return { result: { disconnect } };
  };
  await withPeer({ chain: { handleNotifications } }, async ({ chain }) => {
    const seen: unknown[] = [];
    const subscription = await chain.handleNotifications({
      chainStateFlushed: (locator) => seen.push(locator),
      blockConnected({ height }) {
        seen.push(height);
        return never();
      },
    });
    const error = await failure(subscription.closed);
    assert.match(error.message, /fell 256 MiB/);
    assert.equal(await failure(subscription.close()), error);
    assert.deepEqual({ seen, isSubscribed }, { seen: [[], 2], isSubscribed: false });
  });
});

testWith("permissions", "every method refuses a near miss of an option's name", async () => {
  const createNewBlock = () => ({ result: {} });
  await withPeer({ mining: { createNewBlock } }, async ({ mining, chain, echo }) => {
    using template = await mining.createNewBlock();
    const bytes = new Uint8Array(0);
    const cases: [string, string, (options: object) => unknown][] = [
      ["timout", "timeout", (options) => echo.echo("", options)],
      ["singal", "signal", (options) => mining.getTip(options)],
      ["timeOut", "timeout", (options) => mining.waitTipChanged(HASH, options)],
      ["use_mempool", "useMempool", (options) => mining.createNewBlock(options)],
      ["feeTreshold", "feeThreshold", (options) => mining.templates(options).next()],
      ["checkPOW", "checkPow", (options) => mining.checkBlock(bytes, options)],
      ["timout", "timeout", (options) => mining.submitBlock(bytes, options)],
      ["timout", "timeout", (options) => template.getTxFees(options)],
      ["feeTreshold", "feeThreshold", (options) => template.waitNext(options)],
      ["timout", "timeout", (options) => chain.findBlock(HASH, [], options)],
      ["counts", "count", (options) => chain.getHeaders([], options)],
      ["maxByte", "maxBytes", (options) => chain.blocks(0, options).next()],
      ["maxByte", "maxBytes", (options) => chain.readBlocks([], options).next()],
      ["maxTxFees", "maxTxFee", (options) => chain.broadcastTransaction(bytes, options)],
      ["conservativ", "conservative", (options) => chain.estimateSmartFee(2, options)],
      ["singal", "signal", (options) => chain.handleNotifications({}, options)],
    ];
    for (const [given, meant, call] of cases) {
      const { message } = await failure(() => call({ [given]: 1 }));
      assert.equal(message, `Unknown option "${given}": did you mean ${meant}?`);
    }
    assert.equal((await mining.getTip({ unrelated: 1 } as object)).height, 200);
  });
});

async function traceEcho(wrap: (transport: Transport) => Transport) {
  using dir = tempDir();
  await using listener = await listenIpc(`${dir.path}/s`, {
    echo: (text) => text === "secret" ? text : Promise.reject(new Error(`Bad ${text}`)),
  });
  const session = await openSession(await openSocket(listener.path), "s", { wrap });
  const echo = createEcho(session);
  await echo.echo("secret");
  await failure(echo.echo("secret too"));
  await session.close();
}

testWith("permissions", "a trace shows values only if it is asked to", async () => {
  const full: string[] = [];
  await traceEcho(tracing((line) => full.push(line)));
  assert.equal(full.filter((line) => line.includes("secret")).length, 4);

  const bare: string[] = [];
  await traceEcho(tracing((line) => bare.push(line), { values: false }));
  assert.equal(bare.filter((line) => /^-> call .*Echo\.echo\(\)$/.test(line)).length, 2);
  assert.equal(bare.filter((line) => /^<- return #\d+ failed$/.test(line)).length, 1);
  assert.deepEqual(bare.filter((line) => line.includes("secret")), []);
});
