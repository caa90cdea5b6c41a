// Each way in which a client can crash a node, tried 20 times through our client.

import assert from "node:assert/strict";
import { connectIpc, type IpcClient } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { start } from "../support/cli.ts";
import { delay, eventually, failure, lines, range, take } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import {
  CHAIN_NODES,
  IPC_NODES,
  SOCKET_NODES,
  type TestNodeName,
  testOnNodes,
} from "../support/nodes.ts";
import { pause } from "./pause.ts";

const TIMES = 20;
const EVAL = [Deno.execPath(), "eval", "--config", repoPath("deno.json")];

function hazard(
  names: TestNodeName[],
  title: string,
  attempt: (regtest: RegtestNode, round: number) => Promise<unknown>,
) {
  testOnNodes(names, `the node lives: ${title}`, async (regtest) => {
    await regtest.mine(40);
    for (const round of range(TIMES)) await attempt(regtest, round);
    await regtest.client.call("syncwithvalidationinterfacequeue");
    await regtest.stop();
    const { code, stderr } = await regtest.exited;
    assert.equal(code, 0, stderr);
  });
}

const connected = (
  use: (ipc: IpcClient, regtest: RegtestNode, round: number) => Promise<unknown>,
) =>
async (regtest: RegtestNode, round: number) => {
  await using ipc = await connectIpc(regtest.socket);
  await use(ipc, regtest, round);
};

/** A lost connection also says `sent: false`, so the class of the error counts too. */
async function refused(call: Promise<unknown>, expected = "ConfigError") {
  const { name, sent } = await failure(call);
  assert.deepEqual({ name, sent }, { name: expected, sent: false });
}

const UNDECODABLE = [
  new Uint8Array(0),
  new Uint8Array(10),
  Uint8Array.of(2, 0, 0, 0, 1),
  undefined as never,
];

/** Stops the node under a client, checks that it ended well, and starts it again. */
async function stopUnder(regtest: RegtestNode, client: Promise<unknown>) {
  const ended = failure(client);
  await delay(20);
  await regtest.stop();
  const { code, stderr } = await regtest.exited;
  assert.deepEqual([code, (await ended).name], [0, "ConnectionError"], stderr);
  await regtest.restart();
}

hazard(IPC_NODES, "a template is disposed of during a wait, and then used", async ({ socket }) => {
  // What `trace` throws only ends the connection, so the lines are checked afterwards.
  const traced: string[] = [];
  {
    await using ipc = await connectIpc(socket, { trace: (line) => traced.push(line) });
    const template = await ipc.mining.createNewBlock();
    const waiting = template.waitNext();
    await delay(5);
    template.close();
    assert.equal(await waiting, null);
    await refused(template.getBlock(), "BtcError");
  }
  const methods = traced.map((line) => /^-> call .*BlockTemplate\.(\w+)/.exec(line)?.[1]);
  assert.deepEqual(new Set(methods.filter(Boolean)), new Set(["waitNext", "interruptWait"]));
});

hazard(
  IPC_NODES,
  "the client closes just after a call, a timeout or an abort",
  connected(async ({ mining }, _, round) => {
    const template = await mining.createNewBlock();
    const controller = new AbortController();
    [
      mining.getTip(),
      mining.getTip({ timeout: 0.01 }),
      template.waitNext(controller),
      mining.createNewBlock(controller),
    ].forEach((call) => call.catch(() => {}));
    if (round % 2) await delay(round / 4);
    controller.abort();
  }),
);

hazard(SOCKET_NODES, "a busy program gets Ctrl-C", async ({ socket }) => {
  const script = `import { connectIpc } from "${repoPath("mod.ts")}";
    const { mining } = await connectIpc("${socket}");
    console.log();
    await Promise.all([1, 2, 3].map(async () => { for (;;) await mining.getTip(); }));`;
  const child = start([...EVAL, script]);
  for await (const _ of lines(child.stdout)) break;
  child.kill("SIGINT");
  await Promise.all([child.stdin.close(), child.stderr.cancel()]);
  assert.equal((await child.status).signal, "SIGINT");
});

hazard(
  IPC_NODES,
  "data that cannot be decoded, and an unset coinbase",
  connected(async ({ mining }) => {
    using template = await mining.createNewBlock();
    await refused(mining.waitTipChanged("abcd"));
    for (const bytes of UNDECODABLE) {
      await refused(template.submitSolution(1, 1, 1, bytes));
      await refused(mining.checkBlock(bytes));
    }
  }),
);

hazard(
  CHAIN_NODES,
  "a transaction, a hash or a locator that cannot be decoded",
  connected(async ({ chain }) => {
    for (const bytes of UNDECODABLE) {
      await refused(chain.broadcastTransaction(bytes));
      await refused(chain.isRBFOptIn(bytes));
    }
    await refused(chain.findBlock("abcd"));
    await refused(chain.findCoins([{ txid: "abcd", vout: 0 }]));
    await refused(chain.findLocatorFork(["ab"]));
  }),
);

hazard(SOCKET_NODES, "a call as soon as the socket appears", async (regtest) => {
  await regtest.stop();
  const restarted = regtest.restart();
  await using ipc = await eventually(() =>
    connectIpc(regtest.socket).catch(({ name }) => void assert.equal(name, "ConnectionError"))
  );
  assert.equal((await ipc.mining.getTip()).height, 40);
  if (ipc.features.chain) assert.equal(await ipc.chain.getHeight(), 40);
  await restarted;
});

hazard(
  IPC_NODES,
  "it stops while a client waits",
  connected(async ({ mining }, regtest, round) => {
    using template = await mining.createNewBlock();
    await stopUnder(
      regtest,
      round % 2 ? template.waitNext() : mining.waitTipChanged((await mining.getTip()).hash),
    );
  }),
);

hazard(
  CHAIN_NODES,
  "a height off the chain, and a long run of blocks",
  connected(async ({ chain }, regtest, round) => {
    assert.equal(await chain.getBlockHash(1000 + round), null);
    await refused(chain.getBlockHash(-1));
    await regtest.mine(5);
    assert.equal(
      (await chain.findBlocksAfter((await chain.getBlockHash(0))!, 1000)).length,
      45 + round * 5,
    );
  }),
);

hazard(
  CHAIN_NODES,
  "a handler throws, or the client closes while subscribed",
  connected(async ({ chain }, regtest, round) => {
    const subscription = await chain.handleNotifications({
      blockConnected() {
        if (round % 2) throw new Error("mine");
      },
    });
    await regtest.mine(3);
    if (round % 2) assert.equal((await failure(subscription.closed)).message, "mine");
  }),
);

hazard(
  CHAIN_NODES,
  "it stops while a client is subscribed",
  connected(async ({ chain }, regtest) => {
    await stopUnder(regtest, (await chain.handleNotifications({})).closed);
  }),
);

testOnNodes(
  ["30.3", ...CHAIN_NODES],
  "the node lives: it is paused, two calls time out, the client closes, and it resumes",
  async (regtest) => {
    const traced: string[] = [];
    const ipc = await connectIpc(regtest.socket, { trace: (line) => traced.push(line) });
    const subscription = ipc.features.chain ? await ipc.chain.handleNotifications({}) : undefined;
    {
      using _paused = await pause(regtest);
      const calls = range(2).map(() => failure(ipc.mining.getTip({ timeout: 50 })));
      for (const { name, sent } of await Promise.all(calls)) {
        assert.deepEqual({ name, sent }, { name: "TimeoutError", sent: true });
      }
      await ipc.close();
      await subscription?.closed;
    }
    const count = (pattern: RegExp) => traced.filter((line) => pattern.test(line)).length;
    await eventually(() => count(/^<- return/) === count(/^-> (call|bootstrap)/), "the answers");
    await regtest.mine();
    await regtest.stop();
    const { code, stderr } = await regtest.exited;
    assert.equal(code, 0, stderr);
  },
);

testOnNodes(
  ["30.3", ...CHAIN_NODES],
  "a closed client of a paused node lets its process end",
  async (regtest) => {
    const script = `import { connectIpc } from "${repoPath("mod.ts")}";
      await using ipc = await connectIpc("${regtest.socket}");
      console.log("connected");
      await new Response(Deno.stdin.readable).text();
      await ipc.mining.getTip({ timeout: 50 }).catch(({ name }) => console.log(name));`;
    const child = start([...EVAL, script]);
    const output = lines(child.stdout);
    await take(output, 1);
    await pause(regtest);
    await Promise.all([child.stdin.close(), child.stderr.cancel()]);
    assert.deepEqual(await Array.fromAsync(output), ["TimeoutError"]);
    assert.equal((await child.status).code, 0);
    await regtest.kill();
  },
);

testOnNodes(CHAIN_NODES, "the node lives: a template on a tip below 16", async (regtest, name) => {
  {
    await using ipc = await connectIpc(regtest.socket);
    const { mining } = ipc;
    await refused(mining.createNewBlock(), "UnsupportedError");
    await regtest.mine(15);
    await refused(mining.templates().next(), "UnsupportedError");

    const [sixteenth] = await regtest.mine();
    if (name === "chain") (await mining.createNewBlock()).close();
    else assert.match((await failure(mining.createNewBlock())).message, /makes no templates/);

    await regtest.client.call("invalidateblock", [sixteenth]);
    assert.match((await failure(mining.createNewBlock())).message, /height 15.*up to height 16/);
  }
  await regtest.stop();
  const { code, stderr } = await regtest.exited;
  assert.equal(code, 0, stderr);
});
