// Reads JSON Schema into shapes. It knows the three dialects that document.ts lists.

import { isRecord } from "../../common/json.ts";
import {
  type Field,
  type Literal,
  type NumberShape,
  objectOf,
  type ObjectShape,
  type Shape,
  unionOf,
  UNITS,
} from "../model.ts";
import { type DocumentReader, type JsonObject, textOf } from "./document_reader.ts";

/** What a schema says of a value: its shape, its description and its default. */
export type SchemaFacts = Omit<Field, "name" | "optional">;

/** Calls `read` with a schema as an object. The schema `true` allows any value, as `{}` does. */
export function withSchema<T>(
  reader: DocumentReader,
  value: unknown,
  location: string,
  read: (schema: JsonObject) => T,
): T {
  return reader.object(value === true ? {} : value, location, read);
}

/** Reads the schema `value`, with all the schemas inside it. */
export function readSchema(reader: DocumentReader, value: unknown, location: string): SchemaFacts {
  return withSchema(reader, value, location, (schema) => {
    const facts: SchemaFacts = {
      shape: readShape(reader, schema, location),
      description: textOf(schema.description),
    };
    if (schema.default !== undefined) facts.default = schema.default;
    const hint = textOf(schema["x-bitcoin-default-hint"]);
    if (hint !== "") facts.defaultHint = hint;
    return facts;
  });
}

function toField(name: string, facts: SchemaFacts, optional: boolean): Field {
  const field: Field = { name, shape: facts.shape, optional, description: facts.description };
  if (facts.default !== undefined) field.default = facts.default;
  if (facts.defaultHint !== undefined) field.defaultHint = facts.defaultHint;
  return field;
}

function readShape(reader: DocumentReader, schema: JsonObject, location: string): Shape {
  if ("const" in schema) return constantShape(schema.const);
  if (schema.enum !== undefined) {
    return unionOf(reader.array(schema.enum, `${location}.enum`).map(constantShape));
  }
  if ("oneOf" in schema || "anyOf" in schema) return readUnion(reader, schema, location);
  if (Array.isArray(schema.type)) {
    const types = [...new Set(schema.type)];
    return unionOf(types.map((type) => readSingleType(reader, { ...schema, type }, location)));
  }
  return readSingleType(reader, schema, location);
}

function constantShape(value: unknown): Shape {
  if (value === null) return { kind: "null" };
  if (typeof value === "object") return { kind: "any" };
  return { kind: "literal", value: value as Literal };
}

function readUnion(reader: DocumentReader, schema: JsonObject, location: string): Shape {
  const keyword = "oneOf" in schema ? "oneOf" : "anyOf";
  const listLocation = `${location}.${keyword}`;
  const shapes = reader.array(schema[keyword], listLocation)
    .map((value, index) => readSchema(reader, value, `${listLocation}[${index}]`).shape);

  // An amount may be given as a number or as a string. Its tag then stands on the union.
  const isAmount = schema["x-bitcoin-type"] === "amount" || schema["x-bitcoin-unit"] === "amount";
  const [first, second] = shapes;
  if (isAmount && shapes.length === 2 && first.kind === "number" && second.kind === "string") {
    return unionOf([{ kind: "number", unit: "BTC" }, second]);
  }
  return unionOf(shapes);
}

/** The type of a schema that names none. */
function impliedType(schema: JsonObject): string | undefined {
  if ("properties" in schema) return "object";
  if ("items" in schema) return "array";
  return undefined;
}

function readSingleType(reader: DocumentReader, schema: JsonObject, location: string): Shape {
  switch (schema.type ?? impliedType(schema)) {
    case undefined:
      // `{ "not": {} }` is how JSON Schema says that no value fits.
      return { kind: JSON.stringify(schema.not) === "{}" ? "never" : "any" };
    case "null":
      return { kind: "null" };
    case "boolean":
      return { kind: "boolean" };
    case "number":
    case "integer":
      return readNumber(schema);
    case "string":
      return readString(schema);
    case "array":
      return readArray(reader, schema, location);
    case "object":
      return readObject(reader, schema, location);
    default:
      return reader.refuse(`${location}.type`, "is not a type of JSON Schema");
  }
}

function readNumber(schema: JsonObject): NumberShape {
  const tag = schema["x-bitcoin-unit"] ?? schema["x-bitcoin-format"] ?? schema["x-bitcoin-type"];
  const unit = tag === "amount" ? "BTC" : UNITS.find((known) => known === tag);
  const shape: NumberShape = { kind: "number" };
  if (unit) shape.unit = unit;
  if (schema.type === "integer") shape.isInteger = true;
  if (schema.format === "int64") shape.isInt64 = true;
  return shape;
}

function readString(schema: JsonObject): Shape {
  // The patched dialect calls an amount in a result a string, but every node sends a number.
  if (schema["x-bitcoin-type"] === "amount") return readNumber(schema);
  const isHex = textOf(schema.pattern).includes("a-f");
  return isHex ? { kind: "string", isHex } : { kind: "string" };
}

function readArray(reader: DocumentReader, schema: JsonObject, location: string): Shape {
  const { items = {}, minItems, maxItems } = schema;
  if (schema["x-bitcoin-elision"] || (isRecord(items) && items["x-bitcoin-elision"])) {
    return { kind: "array", item: { kind: "object", fields: [], isElided: true } };
  }
  if (!Array.isArray(items)) {
    return { kind: "array", item: readSchema(reader, items, `${location}.items`).shape };
  }

  const requiredCount = typeof minItems === "number" ? minItems : items.length;
  const fields = items.map((item, index) => {
    const facts = readSchema(reader, item, `${location}.items[${index}]`);
    return toField(String(index), facts, index >= requiredCount);
  });
  const hasFixedLength = maxItems !== undefined || schema.additionalItems === false;
  if (hasFixedLength) return { kind: "tuple", fields };
  // By a list of schemas with no limit on the length, the patched dialect means "any of these".
  return { kind: "array", item: unionOf(fields.map(({ shape }) => shape)) };
}

function readObject(reader: DocumentReader, schema: JsonObject, location: string): ObjectShape {
  const { properties = {}, additionalProperties } = schema;
  if (!isRecord(properties)) return reader.refuse(`${location}.properties`, "must be an object");
  const required = new Set(reader.array(schema.required ?? [], `${location}.required`));
  const fields = Object.entries(properties).map(([name, value]) => {
    const facts = readSchema(reader, value, `${location}.properties.${name}`);
    return toField(name, facts, !required.has(name));
  });

  // Core's own export allows any other property where its docs say "the same as…".
  if (additionalProperties === true) return { kind: "object", fields, isElided: true };
  if (additionalProperties === false) return objectOf(fields);
  if (additionalProperties === undefined && "properties" in schema) return objectOf(fields);
  const rest = readSchema(reader, additionalProperties ?? {}, `${location}.additionalProperties`);
  return { kind: "object", fields, rest: rest.shape };
}
