// Reads an OpenRPC document into the model. There are three dialects: Core's own export
// (`getopenrpcinfo`), the patched export of rust-btc-codegen, and ours (write.ts).

import { SpecError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import {
  alternativesOf,
  type Method,
  type Param,
  type Shape,
  type Spec,
  type Variant,
} from "../model.ts";
import { DocumentReader, type JsonObject, textOf } from "./document_reader.ts";
import { readSchema, withSchema } from "./schema.ts";

/** Core's own export does not mark an options object, but always gives it one of these names. */
const OPTIONS_OBJECT_NAMES = ["options", "query_options"];

/** Reads a list of objects, each of which must have a name that no other has. */
function readNamedList<T>(
  reader: DocumentReader,
  list: unknown,
  listLocation: string,
  read: (reader: DocumentReader, name: string, object: JsonObject, location: string) => T,
): T[] {
  const names = new Set<string>();
  return reader.array(list, listLocation).map((value, index) => {
    const location = `${listLocation}[${index}]`;
    return reader.object(value, location, (object) => {
      const { name } = object;
      if (typeof name !== "string" || name === "") {
        reader.refuse(`${location}.name`, "must be a string");
      }
      if (names.has(name)) reader.refuse(`${location}.name`, `repeats the name ${name}`);
      names.add(name);
      return read(reader, name, object, location);
    });
  });
}

function isOptionsObject(name: string, schema: unknown, shape: Shape): boolean {
  const hasFixedKeys = alternativesOf(shape).some((each) => each.kind === "object" && !each.rest);
  const isMarked = isRecord(schema) && Boolean(schema["x-bitcoin-obj-named-params"]);
  return hasFixedKeys && (isMarked || OPTIONS_OBJECT_NAMES.includes(name));
}

function readParam(
  reader: DocumentReader,
  name: string,
  param: JsonObject,
  location: string,
): Param {
  const facts = readSchema(reader, param.schema ?? {}, `${location}.schema`);
  const aliases = reader.array(param["x-bitcoin-aliases"] ?? [], `${location}.x-bitcoin-aliases`);
  return {
    name,
    optional: !param.required,
    ...facts,
    description: textOf(param.description) || facts.description,
    aliases: aliases.map(textOf),
    isOptionsObject: isOptionsObject(name, param.schema, facts.shape),
  };
}

function readVariant(
  reader: DocumentReader,
  value: unknown,
  location: string,
  isOneOfSeveral: boolean,
): Variant {
  return withSchema(reader, value, location, (schema) => {
    const { shape, description } = readSchema(reader, schema, location);
    const condition = schema["x-bitcoin-condition"];
    // In Core's own export, the description of a variant is its condition.
    if (condition === undefined && isOneOfSeveral) {
      return { condition: description, description: "", shape };
    }
    return { condition: textOf(condition), description, shape };
  });
}

/** The schemas of a result's variants, or `undefined` if the result has only one form. */
function findVariantList(schema: unknown): { keyword: string; schemas: unknown[] } | undefined {
  if (!isRecord(schema)) return undefined;
  const keyword = "oneOf" in schema ? "oneOf" : "anyOf";
  const schemas = schema[keyword];
  if (!Array.isArray(schemas) || schemas.length === 0) return undefined;
  // We write variants as an `anyOf` with conditions. Without conditions it is an ordinary union.
  if (keyword === "anyOf" && schemas[0]?.["x-bitcoin-condition"] === undefined) return undefined;
  return { keyword, schemas };
}

function readResult(reader: DocumentReader, result: unknown, location: string): Variant[] {
  return reader.object(result, location, ({ schema = {} }) => {
    const list = findVariantList(schema);
    if (list === undefined) return [readVariant(reader, schema, `${location}.schema`, false)];
    return list.schemas.map((value, index) =>
      readVariant(reader, value, `${location}.schema.${list.keyword}[${index}]`, true)
    );
  });
}

function readMethod(
  reader: DocumentReader,
  name: string,
  method: JsonObject,
  location: string,
): Method {
  const namedLocation = `${location} (${name})`;
  return {
    name,
    category: textOf(method["x-bitcoin-category"]),
    description: textOf(method.description) || textOf(method.summary),
    params: readNamedList(reader, method.params ?? [], `${namedLocation}.params`, readParam),
    variants: readResult(reader, method.result ?? {}, `${namedLocation}.result`),
  };
}

/** Finds the document, which may still be inside the JSON-RPC reply that brought it. */
function unwrapDocument(value: unknown, source: string): JsonObject {
  let reason = 'it is not an OpenRPC document, as it has no "methods" at the top';
  if (isRecord(value)) {
    if ("methods" in value) return value;
    if (isRecord(value.result) && "methods" in value.result) return value.result;
    if (isRecord(value.error)) reason = `it holds a node's error, "${textOf(value.error.message)}"`;
  }
  throw new SpecError(`Cannot read the spec ${source}: ${reason}`);
}

/** Reads a parsed OpenRPC document. `source` names it in errors. */
export function readDocument(value: unknown, source: string): Spec {
  const root = unwrapDocument(value, source);
  const reader = new DocumentReader(root, source);
  const methods = readNamedList(reader, root.methods, "methods", readMethod);
  if (methods.length === 0) reader.refuse("methods", "is empty");
  const info = isRecord(root.info) ? root.info : {};
  return { title: textOf(info.title), version: textOf(info.version), methods };
}
