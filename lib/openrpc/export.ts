import { AuthError, ProtocolError, RpcError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import type { Method, Warn } from "./model.ts";
import { readDocument } from "./read/document.ts";
import { type ConversionRow, listMethods, readHelp } from "./read/help.ts";
import { refine } from "./refine.ts";
import { spellVersion } from "./version.ts";
import { type OpenRpcDocument, writeDocument } from "./write.ts";

/** Anything that can call a node, such as the client from `connect()`. */
export interface SpecHost {
  /** Calls a method with parameters by position. */
  call(method: string, params: unknown[]): Promise<unknown>;
}

/** Options of {@linkcode exportSpec}. */
export interface ExportOptions {
  /** Set to `false` to leave Core's prose out. The types stay the same. */
  docs?: boolean;
  /** Reads `help` even from a node that has `getopenrpcinfo`. */
  fromHelp?: boolean;
  /** Receives what is odd about the node's docs. */
  onWarning?: (message: string) => void;
}

/** Gives `undefined` for a call that the node lacks, or bars this user from. */
function tryCall(node: SpecHost, method: string, params: unknown[]): Promise<unknown> {
  return node.call(method, params).catch((error) => {
    const isLacking = error instanceof RpcError && error.sent;
    if (!isLacking && !(error instanceof AuthError)) throw error;
  });
}

async function fromHelp(node: SpecHost, warn: Warn): Promise<Method[]> {
  const index = await node.call("help", []);
  if (typeof index !== "string") {
    throw new ProtocolError("Cannot read the node's help: it is no text");
  }
  const table = await tryCall(node, "help", ["dump_all_command_conversions"]);
  const rows: ConversionRow[] = Array.isArray(table) ? table : [];
  const categories = listMethods(index, rows);
  const pages = await Promise.all(
    [...categories.keys()].map(async (name) =>
      [name, `${await node.call("help", [name])}`] as const
    ),
  );
  return readHelp(categories, new Map(pages), rows, warn);
}

/**
 * Asks any stock node what it accepts and returns, and gives that as OpenRPC, with the places
 * corrected where Core's docs are known to be wrong. The same node always gives the same document.
 */
export async function exportSpec(
  node: SpecHost,
  { docs = true, fromHelp: useHelp = false, onWarning = () => {} }: ExportOptions = {},
): Promise<OpenRpcDocument> {
  const info = await node.call("getnetworkinfo", []);
  if (!isRecord(info) || typeof info.version !== "number") {
    throw new ProtocolError("Cannot tell the node's version: getnetworkinfo does not give it");
  }
  const version = spellVersion(info.version);
  const title = `Bitcoin ${/\/Knots:/.test(`${info.subversion}`) ? "Knots" : "Core"} JSON-RPC`;
  const native = useHelp ? undefined : await tryCall(node, "getopenrpcinfo", [true]);
  const methods = native === undefined
    ? await fromHelp(node, onWarning)
    : readDocument(native, "from getopenrpcinfo").methods;
  return writeDocument(refine({ title, version, methods }, onWarning), docs);
}
