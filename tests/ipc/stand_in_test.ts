// The stand-in must fail a test whose client would have crashed the real node. These clients skip
// our session, and with it all its care.

import assert from "node:assert/strict";
import { cast, type Connection, dial } from "../../lib/capnp/mod.ts";
import { Chain, type FoundBlockParamInit } from "../../lib/generated/ipc/chain.ts";
import { Init } from "../../lib/generated/ipc/init.ts";
import { Mining } from "../../lib/generated/ipc/mining.ts";
import type { ContextInit } from "../../lib/generated/ipc/proxy.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually, failure, range } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { STAND_IN, startNode } from "../support/nodes.ts";
import { pause } from "./pause.ts";

interface Careless {
  regtest: RegtestNode;
  connection: Connection;
  chain: Chain;
  mining: Mining;
  context: ContextInit;
}

const nested = range(70).reduce<FoundBlockParamInit>((nextBlock) => ({ nextBlock }), {});

const CRASHES: { cause: RegExp; act(client: Careless): Promise<unknown> }[] = [
  {
    cause: /height 1 is off the chain/,
    act: ({ chain, context }) => chain.getBlockHash({ context, height: 1 }),
  },
  {
    cause: /hash of 2 bytes/,
    act: ({ chain, context }) => chain.findBlock({ context, hash: new Uint8Array(2) }),
  },
  {
    cause: /transaction that it cannot decode/,
    act: ({ chain, context }) => chain.broadcastTransaction({ context }),
  },
  {
    cause: /locator that it cannot decode/,
    act: ({ chain, context }) => chain.findLocatorFork({ context, locator: new Uint8Array(3) }),
  },
  {
    cause: /nested 71 deep/,
    act: ({ chain, context }) => chain.findBlock({ context, block: nested }),
  },
  {
    cause: /tip is at height 0/,
    act: ({ mining, context }) => mining.createNewBlock({ context }),
  },
  {
    cause: /came after destroy/,
    async act({ chain, context }) {
      await chain.destroy({ context });
      await chain.getHeight({ context });
    },
  },
  {
    cause: /failed a callback/,
    async act({ regtest, connection, chain, context }) {
      // It has no method, so every callback fails.
      const { result } = await chain.handleNotifications({ context, notifications: {} });
      using _handler = result;
      await regtest.mine();
      await connection.closed;
    },
  },
  {
    cause: /subscriber left/,
    async act({ connection, chain, context }) {
      const notifications = { destroy() {} };
      const { result } = await chain.handleNotifications({ context, notifications });
      using _handler = result;
      await connection.close();
    },
  },
  {
    cause: /left in mid-call/,
    async act({ regtest, connection, mining, chain, context }) {
      using _paused = await pause(regtest);
      mining.getTip({ context }).catch(() => {});
      // This one needs no answer from the paused node, and shows that the first has arrived.
      await chain.estimateMaxBlocks({ context });
      await connection.close();
      // By the time that it has answered a later client, the stand-in has seen the first one leave.
      await using later = await dial({ path: regtest.socket });
      await later.bootstrap(Init).construct();
    },
  },
];

async function isRefused(path: string) {
  try {
    (await Deno.connect({ transport: "unix", path })).close();
    return false;
  } catch {
    return true;
  }
}

for (const { cause, act } of CRASHES) {
  testWith("knots", `the stand-in fails its test: ${cause.source}`, async () => {
    const regtest = await startNode(STAND_IN);
    try {
      await using connection = await dial({ path: regtest.socket });
      const init = connection.bootstrap(Init);
      const { threadMap } = await init.construct();
      const context = { thread: (await threadMap!.makeThread()).result };
      const mining = cast((await init.makeMining({ context })).result!, Mining);
      const chain = cast((await init.makeRpc({ context })).result!, Chain);
      await Promise.allSettled([act({ regtest, connection, chain, mining, context })]);
      await eventually(() => isRefused(regtest.socket), "the socket to close");
    } finally {
      assert.match((await failure(regtest.close())).message, cause);
    }
  });
}
