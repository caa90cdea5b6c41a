// Emits the four files of a TypeScript client.

import { Namespace } from "../../emit/identifiers.ts";
import { comment, prose } from "../../emit/source_text.ts";
import type { Method, Spec, Warn } from "../model.ts";
import { methodStem } from "../names.ts";
import { SUMMARIES } from "../summaries.ts";
import { parseVersion } from "../version.ts";
import { DeclarationFile } from "./declarations.ts";
import {
  ARRANGE_FUNCTION,
  CALL_METHOD,
  CALL_NAMED_METHOD,
  CLASS_START,
  FILE_HEADER,
  HOST_INTERFACE,
  IMPORT_OPTIONS,
  IMPORT_TYPES,
  MODULE_EXPORTS,
} from "./fixed_text.ts";
import { type ClientContext, emitMethod } from "./method.ts";

/** A method with one of these names would change the client. `then` would make it a promise. */
const RESERVED_METHOD_NAMES = [
  "constructor",
  "then",
  "toString",
  "toJSON",
  "valueOf",
  "hasOwnProperty",
];

/** The names that a client takes from the language, or declares itself. */
const RESERVED_TYPE_NAMES = [
  "Array",
  "BitcoinRpc",
  "Error",
  "Host",
  "Map",
  "Object",
  "Options",
  "Partial",
  "Promise",
  "Record",
  "Set",
  "String",
  "TypeError",
  "Types",
];

const CLASS_USAGE = "Required parameters go by position, and optional ones in one object. " +
  "Results are not checked at run time.";

/** Names the node that a client is for, such as "Bitcoin Core 31.1.0". */
function describeNode(spec: Spec, clientVersion: string): string {
  const product = spec.title.replace(/ (JSON-)?RPC$/, "") || "Bitcoin Core";
  const node = `${product} ${spec.version || clientVersion}`;
  const version = parseVersion(spec.version);
  return prose(version?.preview ? `${node}, a preview of v${version.major}` : node);
}

/** Core's own methods choose their stems first, so that a method of a fork cannot take one. */
function claimStems(methods: readonly Method[], warn: Warn): Map<Method, string> {
  const coreMethods = methods.filter(({ name }) => SUMMARIES.has(name));
  const otherMethods = methods.filter(({ name }) => !SUMMARIES.has(name));
  const names = new Namespace();
  const stems = new Map<Method, string>();
  for (const method of [...coreMethods, ...otherMethods]) {
    stems.set(method, names.claim(methodStem(method.name, warn)));
  }
  return stems;
}

/** Emits methods.ts. On the way, it declares the methods' types in the files of `context`. */
function emitMethodsFile(spec: Spec, node: string, context: ClientContext): string {
  const stems = claimStems(spec.methods, context.warn);
  const methods = spec.methods.map((method) => emitMethod(method, stems.get(method)!, context));
  const hasOptionalParams = spec.methods.some(({ params }) => params.some((each) => each.optional));

  const classParts = [CLASS_START, ...methods, CALL_METHOD];
  if (hasOptionalParams) classParts.push(CALL_NAMED_METHOD);
  const classDoc = comment([`The methods of ${node}.`, CLASS_USAGE], "");

  const imports = context.paramFile.isEmpty ? IMPORT_TYPES : IMPORT_OPTIONS + IMPORT_TYPES;
  const fileParts = [imports, HOST_INTERFACE, `${classDoc}${classParts.join("\n")}}\n`];
  if (hasOptionalParams) fileParts.push(ARRANGE_FUNCTION);
  return fileParts.join("\n");
}

/** The text of each file, by its name. `clientVersion` is what the client is known by, as "31". */
export function emitClient(spec: Spec, clientVersion: string, warn: Warn): Record<string, string> {
  // The two files of types share their names, because mod.ts exports them side by side.
  const typeNames = new Namespace(RESERVED_TYPE_NAMES);
  const version = parseVersion(clientVersion) ?? parseVersion(spec.version);
  const context: ClientContext = {
    paramFile: new DeclarationFile(typeNames, "param"),
    resultFile: new DeclarationFile(typeNames, "result"),
    methodNames: new Namespace(RESERVED_METHOD_NAMES),
    major: version?.major,
    warn,
  };
  const node = describeNode(spec, clientVersion);
  const methodsFile = emitMethodsFile(spec, node, context);
  const moduleDoc = comment([`A typed client for ${node}.`, "@module"], "");
  return {
    "mod.ts": `${FILE_HEADER}${moduleDoc}\n${MODULE_EXPORTS}`,
    "types.ts": FILE_HEADER + context.resultFile.text,
    "options.ts": FILE_HEADER + context.paramFile.text,
    "methods.ts": FILE_HEADER + methodsFile,
  };
}
