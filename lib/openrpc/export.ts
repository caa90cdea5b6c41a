// Asks a running node for its methods, and gives them as an OpenRPC document.

import { AuthError, ProtocolError, RpcError } from "../common/errors.ts";
import { isRecord } from "../common/json.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import type { Method, Warn } from "./model.ts";
import { readDocument } from "./read/document.ts";
import { type ConversionRow, listMethods, readHelp } from "./read/help.ts";
import { refine } from "./refine/refine.ts";
import { spellVersion } from "./version.ts";
import { type OpenRpcDocument, writeDocument } from "./write.ts";

/** Anything that can call a node, such as the client from `connect()`. */
export interface SpecHost {
  /** Calls a method with parameters by position. */
  call(method: string, params: unknown[]): Promise<unknown>;
}

/** Options of {@linkcode exportSpec}. */
export interface ExportOptions {
  /**
   * Whether to include Core's prose. The types are the same without it.
   *
   * @default {true}
   */
  docs?: boolean;
  /**
   * Whether to read `help` even from a node that has `getopenrpcinfo`.
   *
   * @default {false}
   */
  fromHelp?: boolean;
  /** Receives what is odd about the node's docs. Without it, warnings are dropped. */
  onWarning?: (message: string) => void;
}

const OPTION_NAMES: OptionNames<ExportOptions> = { docs: true, fromHelp: true, onWarning: true };

/** Gives `undefined` if the node lacks the call, or does not let this user make it. */
async function callIfAvailable(
  node: SpecHost,
  method: string,
  params: unknown[],
): Promise<unknown> {
  try {
    return await node.call(method, params);
  } catch (error) {
    // A node that is warming up refuses with `sent: false`, which says nothing about the method.
    const isMissing = error instanceof RpcError && error.sent;
    if (isMissing || error instanceof AuthError) return undefined;
    throw error;
  }
}

async function fetchHelpPages(node: SpecHost, names: string[]): Promise<Map<string, string>> {
  const pages = await Promise.all(names.map((name) => node.call("help", [name])));
  return new Map(names.map((name, index) => [name, String(pages[index])]));
}

async function methodsFromHelp(node: SpecHost, warn: Warn): Promise<Method[]> {
  const index = await node.call("help", []);
  if (typeof index !== "string") {
    throw new ProtocolError("Cannot read the node's help: it is no text");
  }
  const table = await callIfAvailable(node, "help", ["dump_all_command_conversions"]);
  const conversions: ConversionRow[] = Array.isArray(table) ? table : [];
  const categories = listMethods(index, conversions);
  const pages = await fetchHelpPages(node, [...categories.keys()]);
  return readHelp(categories, pages, conversions, warn);
}

/** Gives `undefined` if the node has no `getopenrpcinfo`. */
async function methodsFromOpenRpc(node: SpecHost): Promise<Method[] | undefined> {
  const showHidden = true;
  const document = await callIfAvailable(node, "getopenrpcinfo", [showHidden]);
  if (document === undefined) return undefined;
  return readDocument(document, "from getopenrpcinfo").methods;
}

async function identifyNode(node: SpecHost): Promise<{ title: string; version: string }> {
  const info = await node.call("getnetworkinfo", []);
  if (!isRecord(info) || typeof info.version !== "number") {
    throw new ProtocolError("Cannot tell the node's version: getnetworkinfo does not give it");
  }
  const product = String(info.subversion).includes("/Knots:") ? "Knots" : "Core";
  return { title: `Bitcoin ${product} JSON-RPC`, version: spellVersion(info.version) };
}

/**
 * Asks any stock node what it accepts and returns, and gives that as OpenRPC. The places where
 * Core's docs are known to be wrong are corrected. The same node always gives the same document.
 *
 * @example Make a typed client for the node that you run
 * ```ts needs-node
 * import { connect, exportSpec, generate } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const spec = await exportSpec(node, { onWarning: console.warn });
 * Deno.writeTextFileSync("node.json", JSON.stringify(spec));
 * await generate("node.json", "client", "31");
 * ```
 */
export async function exportSpec(
  node: SpecHost,
  options: ExportOptions = {},
): Promise<OpenRpcDocument> {
  checkOptionNames(options, OPTION_NAMES);
  const { docs = true, fromHelp = false, onWarning = () => {} } = options;
  const { title, version } = await identifyNode(node);
  let methods = fromHelp ? undefined : await methodsFromOpenRpc(node);
  methods ??= await methodsFromHelp(node, onWarning);
  const spec = refine({ title, version, methods }, onWarning);
  return writeDocument(spec, docs);
}
