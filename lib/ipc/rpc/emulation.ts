// Answers the JSON-RPC methods that Mining and Chain can, for a node that has no Rpc.

import { isHash } from "../../bitcoin/hash.ts";
import { RpcError, UnsupportedError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { NODES_WITH } from "../session/features.ts";
import type { Services } from "./services.ts";

/** A call, as our own client wrote it. */
interface ParsedCall {
  id: number | string;
  method: string;
  params: unknown[] | Record<string, unknown>;
}

/** Gives the result of one call. */
type Answerer = () => Promise<unknown>;

interface EmulatedMethod {
  readonly params: readonly string[];
  /** The way to answer exactly as the node would, if there is one for these arguments. */
  plan(args: unknown[], services: Services, signal: AbortSignal): Answerer | undefined;
}

function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31;
}

function refuse(method: string, code: number, message: string): never {
  throw new RpcError(method, { code, message });
}

const METHODS: Readonly<Record<string, EmulatedMethod>> = {
  getblockcount: {
    params: [],
    plan: (_args, { mining }, signal) => async () => (await mining.getTip({ signal })).height,
  },
  getbestblockhash: {
    params: [],
    plan: (_args, { mining }, signal) => async () => (await mining.getTip({ signal })).hash,
  },
  waitfornewblock: {
    params: ["timeout", "current_tip"],
    plan([milliseconds, currentTip], { mining }, signal): Answerer | undefined {
      const timeout = milliseconds ?? 0;
      if (!isCount(timeout) || !(currentTip == null || isHash(currentTip))) return undefined;
      return async () => {
        const known = currentTip ?? (await mining.getTip({ signal })).hash;
        // JSON-RPC's 0 means "for ever", and Mining's means "not at all".
        const tip = await mining.waitTipChanged(known, { signal, timeout: timeout || undefined });
        return { hash: tip.hash, height: tip.height };
      };
    },
  },
  getblockhash: {
    params: ["height"],
    plan([height], { features, chain }, signal): Answerer | undefined {
      if (!features.chain || !isCount(height)) return undefined;
      return async () =>
        await chain.getBlockHash(height, { signal }) ??
          refuse("getblockhash", RpcErrorCode.InvalidParameter, "Block height out of range");
    },
  },
  getblock: {
    params: ["blockhash", "verbosity"],
    plan([hash, verbosity], { features, chain }, signal): Answerer | undefined {
      const wantsBytes = verbosity === 0 || verbosity === false;
      if (!features.chain || !isHash(hash) || !wantsBytes) return undefined;
      return async () => {
        const block = await chain.findBlock(hash, ["data"], { signal }) ??
          refuse("getblock", RpcErrorCode.InvalidAddressOrKey, "Block not found");
        if (block.data) return encodeHex(block.data);
        const isPruned = block.height <= (await chain.getPruneHeight({ signal }) ?? -1);
        const reason = isPruned ? "pruned data" : "not fully downloaded";
        refuse("getblock", RpcErrorCode.MiscError, `Block not available (${reason})`);
      };
    },
  },
};

/** The arguments by position, unless the node would refuse them. It has better words for that. */
function argumentsOf({ params }: ParsedCall, names: readonly string[]): unknown[] | undefined {
  if (Array.isArray(params)) return params.length <= names.length ? params : undefined;
  const { args = [], ...named } = params;
  if (!Array.isArray(args) || args.length > names.length) return undefined;
  const isValid = Object.keys(named).every((name) => names.indexOf(name) >= args.length);
  return isValid ? names.map((name, index) => named[name] ?? args[index]) : undefined;
}

function lacking(method: string): string {
  return `This node cannot run ${method} over IPC: ${NODES_WITH.rpc} can. ` +
    "To use HTTP for it, give the node's data folder and network, or its RPC port";
}

async function replyTo({ id, method }: ParsedCall, answer: Answerer | undefined): Promise<object> {
  try {
    if (answer === undefined) refuse(method, RpcErrorCode.MethodNotFound, lacking(method));
    return { jsonrpc: "2.0", id, result: await answer() };
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return { jsonrpc: "2.0", id, error: { code: error.code, message: error.message } };
  }
}

/** One request, single or batch, with the way to answer each of its calls. */
export class Emulation {
  readonly #isBatch: boolean;
  readonly #calls: readonly ParsedCall[];
  readonly #answerers: readonly (Answerer | undefined)[];

  constructor(body: string, services: Services, signal: AbortSignal) {
    const parsed: ParsedCall | ParsedCall[] = JSON.parse(body);
    this.#isBatch = Array.isArray(parsed);
    this.#calls = [parsed].flat();
    this.#answerers = this.#calls.map((call) => {
      if (!Object.hasOwn(METHODS, call.method)) return undefined;
      const { params, plan } = METHODS[call.method];
      const args = argumentsOf(call, params);
      return args && plan(args, services, signal);
    });
  }

  /** Whether every call can be answered. */
  get isComplete(): boolean {
    return !this.#answerers.includes(undefined);
  }

  /** Gives the reply's text. In a batch, a call that cannot be answered fails by itself. */
  async answer(): Promise<string> {
    if (!this.#isBatch && !this.isComplete) {
      throw new UnsupportedError(lacking(this.#calls[0].method));
    }
    const replies: object[] = [];
    for (const [index, call] of this.#calls.entries()) {
      replies.push(await replyTo(call, this.#answerers[index]));
    }
    return JSON.stringify(this.#isBatch ? replies : replies[0]);
  }
}
