// Reads an OpenRPC document, in any of the three dialects, into the model.

import { SpecError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { type Method, optionsOf, type Param, type Spec, type Variant } from "../model.ts";
import { type Json, SchemaReader, textOf } from "./schema.ts";

function nameOf(reader: SchemaReader, object: Json, place: string, taken: Set<string>): string {
  const { name } = object;
  if (typeof name !== "string" || name === "") reader.refuse(`${place}.name`, "must be a string");
  if (taken.has(name)) reader.refuse(`${place}.name`, `repeats the name ${name}`);
  taken.add(name);
  return name;
}

function readParams(reader: SchemaReader, list: unknown, listPlace: string): Param[] {
  const taken = new Set<string>();
  return reader.list(list ?? [], listPlace).map((value, at) => {
    const place = `${listPlace}[${at}]`;
    return reader.object(value, place, (param) => {
      const name = nameOf(reader, param, place, taken);
      const field = reader.field(name, param.schema ?? {}, !param.required, `${place}.schema`);
      const aliases = reader.list(param["x-bitcoin-aliases"] ?? [], `${place}.x-bitcoin-aliases`);
      // Core's own export does not mark its options object, but it has only these two names.
      const named = optionsOf(field.shape).some((each) => each.kind === "object" && !each.rest) &&
        (/^(query_)?options$/.test(name) || !!(param.schema as Json)["x-bitcoin-obj-named-params"]);
      const description = textOf(param.description) || field.description;
      return { ...field, description, aliases: aliases.map(textOf), named };
    });
  });
}

function readVariants(reader: SchemaReader, value: unknown, place: string): Variant[] {
  const read = (each: unknown, where: string, isOneOfSeveral: boolean): Variant =>
    reader.object(each === true ? {} : each, where, (schema) => {
      const { shape, description } = reader.field("", schema, false, where);
      const condition = schema["x-bitcoin-condition"];
      // In Core's own export, the description of a variant is its condition.
      return condition === undefined && isOneOfSeveral
        ? { condition: description, description: "", shape }
        : { condition: textOf(condition), description, shape };
    });
  const key = isRecord(value) && "oneOf" in value ? "oneOf" : "anyOf";
  const options = isRecord(value) && value[key];
  if (!Array.isArray(options) || options.length === 0) return [read(value, place, false)];
  // We write variants as anyOf, since a reply may match several. Without conditions it is a union.
  if (key === "anyOf" && options[0]?.["x-bitcoin-condition"] === undefined) {
    return [read(value, place, false)];
  }
  return options.map((each, at) => read(each, `${place}.${key}[${at}]`, true));
}

function readMethod(reader: SchemaReader, method: Json, place: string, taken: Set<string>): Method {
  const name = nameOf(reader, method, place, taken);
  const where = `${place} (${name})`;
  return {
    name,
    category: textOf(method["x-bitcoin-category"]),
    description: textOf(method.description) || textOf(method.summary),
    params: readParams(reader, method.params, `${where}.params`),
    variants: reader.object(
      method.result ?? {},
      `${where}.result`,
      ({ schema = {} }) => readVariants(reader, schema, `${where}.result.schema`),
    ),
  };
}

/** Reads a document, which may still be inside its JSON-RPC reply. `source` is for messages. */
export function readDocument(value: unknown, source: string): Spec {
  const root = isRecord(value) && !("methods" in value) ? value.result : value;
  if (!isRecord(root) || !("methods" in root)) {
    const reason = isRecord(value) && isRecord(value.error)
      ? `it holds a node's error, "${textOf(value.error.message)}"`
      : 'it is not an OpenRPC document, as it has no "methods" at the top';
    throw new SpecError(`Cannot read the spec ${source}: ${reason}`);
  }
  const reader = new SchemaReader(root, source);
  const taken = new Set<string>();
  const methods = reader.list(root.methods, "methods").map((each, at) =>
    reader.object(each, `methods[${at}]`, (one) => readMethod(reader, one, `methods[${at}]`, taken))
  );
  if (methods.length === 0) reader.refuse("methods", "is empty");
  const info = isRecord(root.info) ? root.info : {};
  return { title: textOf(info.title), version: textOf(info.version), methods };
}
