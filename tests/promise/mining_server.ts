// A socket in the layout of Core 32, served with bindings that the release generated. It keeps the
// parameters of each call, so a machine without Core can see that an option reaches the wire.

import { decodeBlock, decodeHex, listenIpc, parseHash } from "@btc-toolkit/btc";
import { clientOf } from "@btc-toolkit/btc/capnp";
import { BLOCKS, HASHES, TIP } from "./chain.ts";
import { type BlockTemplateServer, Mining, type MiningServer } from "./stored/bindings/mining.ts";

export const BLOCK = decodeHex(BLOCKS[TIP]);
export const COINBASE = decodeBlock(BLOCK).transactions[0].raw;
const VERDICT = { result: false, reason: "high-hash", debug: "proof of work failed" };

/** `overrides` replaces some of Mining's methods. JSON-RPC answers with what it was sent. */
export async function serveMining(path: string, overrides: MiningServer = {}) {
  const seen: Record<string, unknown> = {};
  const record = <Results>(name: string, results: () => Results) => (params: unknown) => {
    seen[name] = params;
    return results();
  };
  const contents = (fee: bigint): BlockTemplateServer => ({
    getBlockHeader: () => ({ result: BLOCK.subarray(0, 80) }),
    getBlock: () => ({ result: BLOCK }),
    getTxFees: () => ({ result: [fee] }),
    getTxSigops: () => ({ result: [4n] }),
    getCoinbaseTx: () => ({
      result: { version: 2, scriptSigPrefix: Uint8Array.of(1, 106), blockRewardRemaining: 50n },
    }),
    getCoinbaseMerklePath: () => ({ result: [parseHash(HASHES[1])] }),
    submitSolution: record("submitSolution", () => VERDICT),
  });
  // A first template is followed at once by a better one. A wait on that lasts until an interrupt.
  const better = (): BlockTemplateServer => {
    const interrupted = Promise.withResolvers<void>();
    return {
      ...contents(142n),
      waitNext: () => interrupted.promise,
      interruptWait: () => interrupted.resolve(),
    };
  };
  const first = (): BlockTemplateServer => ({
    ...contents(141n),
    waitNext: record("waitNext", () => ({ result: better() })),
    interruptWait() {},
  });
  const tip = { hash: parseHash(HASHES[TIP]), height: TIP };
  const mining: MiningServer = {
    isTestChain: () => ({ result: true }),
    isInitialBlockDownload: () => ({ result: false }),
    getTip: () => ({ result: tip, hasResult: true }),
    waitTipChanged: record("waitTipChanged", () => ({ result: tip })),
    createNewBlock: record("createNewBlock", () => ({ result: first() })),
    checkBlock: record("checkBlock", () => VERDICT),
    submitBlock: () => VERDICT,
    getTransactionsByTxID: ({ txids }) => ({ result: txids.map(() => Uint8Array.of(1)) }),
    getTransactionsByWitnessID: ({ wtxids }) => ({ result: wtxids.map(() => new Uint8Array()) }),
    interrupt() {},
    ...overrides,
  };
  const listener = await listenIpc(path, {
    makeMining: () => clientOf(Mining, { ...mining }),
    executeRpc(request, uri, user) {
      const { id, method, params } = JSON.parse(request);
      return JSON.stringify({ jsonrpc: "2.0", id, result: { method, params, uri, user } });
    },
  });
  return { path: listener.path, seen, [Symbol.asyncDispose]: () => listener.close() };
}
