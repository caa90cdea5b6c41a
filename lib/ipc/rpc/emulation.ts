// Answers the JSON-RPC methods that Mining and Chain can, for a node that has no Rpc.

import { isHash } from "../../bitcoin/hash.ts";
import { RpcError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import type { Services } from "./services.ts";

/** A request, as our own client wrote it. */
export interface ParsedRequest {
  id: number;
  method: string;
  params: unknown[] | Record<string, unknown>;
}

type Answerer = () => Promise<unknown>;

const PARAMS: Record<string, string[]> = {
  getblockcount: [],
  getbestblockhash: [],
  waitfornewblock: ["timeout", "current_tip"],
  getblockhash: ["height"],
  getblock: ["blockhash", "verbosity"],
};

const isCount = (value: unknown): value is number =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31;

function argumentsOf({ method, params }: ParsedRequest): unknown[] | undefined {
  if (!Object.hasOwn(PARAMS, method)) return undefined;
  const names = PARAMS[method];
  if (Array.isArray(params)) return params.length <= names.length ? params : undefined;
  const { args = [], ...named } = params;
  const isPlain = Array.isArray(args) &&
    Object.keys(named).every((name) => names.indexOf(name) >= args.length);
  return isPlain && args.length <= names.length
    ? names.map((name, at) => named[name] ?? args[at])
    : undefined;
}

/** The way to answer a request exactly as the node would, if there is one. */
export function answererOf(
  request: ParsedRequest,
  { features, mining, chain }: Services,
  signal: AbortSignal,
): Answerer | undefined {
  const args = argumentsOf(request);
  if (args === undefined) return undefined;
  const [first, second] = args;
  const refuse = (code: number, message: string): never => {
    throw new RpcError(request.method, { code, message });
  };
  switch (request.method) {
    case "getblockcount":
      return async () => (await mining.getTip({ signal })).height;
    case "getbestblockhash":
      return async () => (await mining.getTip({ signal })).hash;
    case "waitfornewblock":
      if (!isCount(first ?? 0) || !(second == null || isHash(second))) return undefined;
      return async () => {
        const current = second ?? (await mining.getTip({ signal })).hash;
        const { hash, height } = await mining.waitTipChanged(current, {
          signal,
          timeout: first as number || undefined,
        });
        return { hash, height };
      };
    case "getblockhash":
      if (!features.chain || !isCount(first)) return undefined;
      return async () =>
        await chain.getBlockHash(first, { signal }) ??
          refuse(RpcErrorCode.InvalidParameter, "Block height out of range");
    default:
      if (!features.chain || !isHash(first) || (second !== 0 && second !== false)) return undefined;
      return async () => {
        const { data } = await chain.findBlock(first, ["data"], { signal }) ??
          refuse(RpcErrorCode.InvalidAddressOrKey, "Block not found");
        return encodeHex(
          data ?? refuse(RpcErrorCode.MiscError, "Block not available (pruned data)"),
        );
      };
  }
}

/** The reply to one member. */
export async function replyTo({ id }: ParsedRequest, answer: Answerer): Promise<object> {
  try {
    return { jsonrpc: "2.0", id, result: await answer() };
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return { jsonrpc: "2.0", id, error: { code: error.code, message: error.message } };
  }
}
