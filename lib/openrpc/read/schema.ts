// Reads JSON Schema as Core's own export, the patched export and ours write it.

import { SpecError } from "../../common/errors.ts";
import { isRecord } from "../../common/json.ts";
import { type Field, type NumberShape, type Shape, unionOf, UNITS } from "../model.ts";
import { MAX_DEPTH } from "./json_file.ts";

export type Json = Record<string, unknown>;

/** A few `$ref`s can stand for more schemas than any file could hold. */
const MAX_EXPANSION = 200_000;

export const textOf = (value: unknown): string => typeof value === "string" ? value.trim() : "";

function numberShape(schema: Json): NumberShape {
  const tag = schema["x-bitcoin-unit"] ?? schema["x-bitcoin-format"] ?? schema["x-bitcoin-type"];
  const unit = tag === "amount" ? "BTC" : UNITS.find((each) => each === tag);
  return {
    kind: "number",
    ...unit && { unit },
    ...schema.type === "integer" && { whole: true },
    ...schema.format === "int64" && { wide: true },
  };
}

/** Reads the schemas of one document. Its errors name the place, as in `methods[3].params[0]`. */
export class SchemaReader {
  readonly #root: Json;
  readonly #source: string;
  /** The `$ref`s that are being followed, and how many schemas were reached through one. */
  readonly #following = new Set<string>();
  #expanded = 0;
  #depth = 0;

  constructor(root: Json, source: string) {
    this.#root = root;
    this.#source = source;
  }

  refuse(place: string, reason: string): never {
    throw new SpecError(`Cannot read the spec ${this.#source}: ${place} ${reason}`);
  }

  list(value: unknown, place: string): unknown[] {
    return Array.isArray(value) ? value : this.refuse(place, "must be an array");
  }

  /** Gives `read` the object that `value` is or refers to. */
  object<T>(value: unknown, place: string, read: (object: Json) => T): T {
    if (!isRecord(value)) this.refuse(place, "must be an object");
    if (this.#following.size > 0 && ++this.#expanded > MAX_EXPANSION) {
      this.refuse(place, `has $refs that expand to over ${MAX_EXPANSION} schemas`);
    }
    if (this.#depth === MAX_DEPTH) this.refuse(place, `is nested over ${MAX_DEPTH} deep`);
    const { $ref } = value;
    if (typeof $ref === "string") {
      if (this.#following.has($ref)) this.refuse(place, `has the cyclic $ref ${$ref}`);
      this.#following.add($ref);
    }
    this.#depth++;
    const result = typeof $ref !== "string"
      ? read(value)
      : this.object(this.#resolve($ref, place), place, (target) =>
        read({ ...value, $ref: undefined, ...target }));
    this.#depth--;
    if (typeof $ref === "string") this.#following.delete($ref);
    return result;
  }

  /** Reads a schema with its prose and default. */
  field(name: string, value: unknown, optional: boolean, place: string): Field {
    return this.object(value === true ? {} : value, place, (schema) => {
      const hint = textOf(schema["x-bitcoin-default-hint"]);
      return {
        name,
        shape: this.#shapeOf(schema, place),
        optional,
        description: textOf(schema.description),
        ...schema.default !== undefined && { default: schema.default },
        ...hint !== "" && { defaultHint: hint },
      };
    });
  }

  #shape(value: unknown, place: string): Shape {
    return this.field("", value, false, place).shape;
  }

  #resolve(ref: string, place: string): unknown {
    if (!/^#(\/|$)/.test(ref)) this.refuse(place, `has the $ref ${ref}, outside this file`);
    return ref.split("/").slice(1).reduce((parent: unknown, step) => {
      const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
      if (typeof parent === "object" && parent && Object.hasOwn(parent, key)) {
        return (parent as Json)[key];
      }
      return this.refuse(place, `has the $ref ${ref}, which leads nowhere`);
    }, this.#root);
  }

  #shapeOf(schema: Json, place: string): Shape {
    const values = "const" in schema ? [schema.const] : schema.enum;
    if (values !== undefined) {
      return unionOf(
        this.list(values, `${place}.enum`).map((value): Shape =>
          typeof value === "object"
            ? { kind: value === null ? "null" : "any" }
            : { kind: "literal", value: value as string }
        ),
      );
    }
    const key = "oneOf" in schema ? "oneOf" : "anyOf";
    if (key in schema) {
      const options = this.list(schema[key], `${place}.${key}`)
        .map((option, at) => this.#shape(option, `${place}.${key}[${at}]`));
      const isAmount = options.map(({ kind }) => kind).join() === "number,string" &&
        (schema["x-bitcoin-type"] === "amount" || schema["x-bitcoin-unit"] === "amount");
      return unionOf(isAmount ? [{ kind: "number", unit: "BTC" }, options[1]] : options);
    }
    if (Array.isArray(schema.type)) {
      const types = [...new Set(schema.type)];
      return unionOf(types.map((type) => this.#typed({ ...schema, type }, place)));
    }
    return this.#typed(schema, place);
  }

  #typed(schema: Json, place: string): Shape {
    const implied = "properties" in schema ? "object" : "items" in schema ? "array" : undefined;
    switch (schema.type ?? implied) {
      case undefined:
        return { kind: JSON.stringify(schema.not) === "{}" ? "never" : "any" };
      case "null":
        return { kind: "null" };
      case "boolean":
        return { kind: "boolean" };
      case "number":
      case "integer":
        return numberShape(schema);
      case "string":
        // The patched dialect calls an amount in a result a string. No node sends one.
        if (schema["x-bitcoin-type"] === "amount") return numberShape(schema);
        return { kind: "string", ...textOf(schema.pattern).includes("a-f") && { hex: true } };
      case "array":
        return this.#array(schema, place);
      case "object":
        return this.#members(schema, place);
      default:
        return this.refuse(`${place}.type`, "is not a type of JSON Schema");
    }
  }

  #array(schema: Json, place: string): Shape {
    const { items = {}, minItems, maxItems } = schema;
    if (schema["x-bitcoin-elision"] || (isRecord(items) && items["x-bitcoin-elision"])) {
      return { kind: "array", item: { kind: "object", fields: [], elided: true } };
    }
    if (!Array.isArray(items)) return { kind: "array", item: this.#shape(items, `${place}.items`) };
    const required = typeof minItems === "number" ? minItems : items.length;
    const fields = items
      .map((item, at) => this.field(`${at}`, item, at >= required, `${place}.items[${at}]`));
    // With no upper bound, the patched dialect means a list of any of these.
    if (maxItems !== undefined || schema.additionalItems === false) {
      return { kind: "tuple", fields };
    }
    return { kind: "array", item: unionOf(fields.map(({ shape }) => shape)) };
  }

  #members(schema: Json, place: string): Shape {
    const { properties = {}, additionalProperties: others } = schema;
    if (!isRecord(properties)) this.refuse(`${place}.properties`, "must be an object");
    const required = new Set(this.list(schema.required ?? [], `${place}.required`));
    const fields = Object.entries(properties).map(([name, value]) =>
      this.field(name, value, !required.has(name), `${place}.properties.${name}`)
    );
    if (others === true) return { kind: "object", fields, elided: true };
    if (others === false || (others === undefined && "properties" in schema)) {
      return { kind: "object", fields };
    }
    const rest = this.#shape(others ?? {}, `${place}.additionalProperties`);
    return { kind: "object", fields, rest };
  }
}
