// Emits the four files of a TypeScript client.

import { Namespace } from "../../emit/identifiers.ts";
import { comment, prose } from "../../emit/source_text.ts";
import type { Spec, Warn } from "../model.ts";
import { claimStems } from "../names.ts";
import { describeNode, parseVersion } from "../version.ts";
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
  "The class does not check results at run time.";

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
  const node = prose(describeNode(spec, clientVersion));
  const methodsFile = emitMethodsFile(spec, node, context);
  const moduleDoc = comment([`A typed client for ${node}.`, "@module"], "");
  return {
    "mod.ts": `${FILE_HEADER}${moduleDoc}\n${MODULE_EXPORTS}`,
    "types.ts": FILE_HEADER + context.resultFile.text,
    "options.ts": FILE_HEADER + context.paramFile.text,
    "methods.ts": FILE_HEADER + methodsFile,
  };
}
