// Each way in which a client can crash a node, tried 20 times through our client.

import assert from "node:assert/strict";
import { connectIpc, type IpcClient, type IpcOptions } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { start } from "../support/cli.ts";
import { delay, eventually, failure, lines, range } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";
import { CHAIN_NODES, IPC_NODES, type TestNodeName, testOnNodes } from "../support/nodes.ts";

const TIMES = 20;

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
  options?: IpcOptions,
) =>
async (regtest: RegtestNode, round: number) => {
  await using ipc = await connectIpc(regtest.socket, options);
  await use(ipc, regtest, round);
};

const refused = async (call: Promise<unknown>) => assert.equal((await failure(call)).sent, false);

/** Stops the node under a client, checks that it ended well, and starts it again. */
async function stopUnder(regtest: RegtestNode, client: Promise<unknown>) {
  const ended = failure(client);
  await delay(20);
  await regtest.stop();
  const { code, stderr } = await regtest.exited;
  assert.deepEqual([code, (await ended).name], [0, "ConnectionError"], stderr);
  await regtest.restart();
}

hazard(
  IPC_NODES,
  "a template is disposed of during a wait, and then used",
  connected(async ({ mining }) => {
    const template = await mining.createNewBlock();
    const waiting = template.waitNext();
    await delay(5);
    template.close();
    assert.equal(await waiting, null);
    await refused(template.getBlock());
  }, { trace: (line) => assert.doesNotMatch(line, /-> .*destroy/) }),
);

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

hazard(IPC_NODES, "a busy program gets Ctrl-C", async ({ socket }) => {
  const script = `import { connectIpc } from "${repoPath("mod.ts")}";
    const { mining } = await connectIpc("${socket}");
    console.log();
    await Promise.all([1, 2, 3].map(async () => { for (;;) await mining.getTip(); }));`;
  const child = start([Deno.execPath(), "eval", "--config", repoPath("deno.json"), script]);
  for await (const _ of lines(child.stdout)) break;
  child.kill("SIGINT");
  await Promise.all([child.stdin.close(), child.stderr.cancel()]);
  assert.equal((await child.status).signal, "SIGINT");
});

hazard(
  IPC_NODES,
  "data that cannot be decoded, and an unset coinbase",
  connected(async ({ mining, chain, features }) => {
    using template = await mining.createNewBlock();
    await refused(mining.waitTipChanged("abcd"));
    for (
      const bytes of [
        new Uint8Array(0),
        new Uint8Array(10),
        Uint8Array.of(2, 0, 0, 0, 1),
        undefined as never,
      ]
    ) {
      await refused(template.submitSolution(1, 1, 1, bytes));
      await refused(mining.checkBlock(bytes));
      if (features.chain) await refused(chain.broadcastTransaction(bytes));
    }
    if (features.chain) await refused(chain.findLocatorFork(["ab"]));
  }),
);

hazard(IPC_NODES, "a call as soon as the socket appears", async (regtest) => {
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
