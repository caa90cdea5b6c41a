// Writes the model as an OpenRPC document. Keys come out in the order in which they are set here.

import type {
  Field,
  Method,
  NumberShape,
  ObjectShape,
  Param,
  Shape,
  Spec,
  Variant,
} from "./model.ts";

type JsonObject = Record<string, unknown>;

/** An OpenRPC document, ready for `JSON.stringify`. */
export interface OpenRpcDocument {
  /** The version of OpenRPC. */
  openrpc: string;
  /** The name and the version of the node. */
  info: { title: string; version: string };
  /** The methods, sorted by name. */
  methods: Record<string, unknown>[];
}

const OPENRPC_VERSION = "1.3.2";
const HEX_PATTERN = "^[0-9a-fA-F]*$";

/** A hint that only names a constant or a flag is a fact, so it stays when prose is left out. */
const FACTUAL_HINT = /^\S+$|^(set by|wallet) -\w+$/;

function numberSchema({ isInteger, isInt64, unit }: NumberShape): JsonObject {
  const schema: JsonObject = { type: isInteger ? "integer" : "number" };
  if (isInt64) schema.format = "int64";
  if (unit) schema["x-bitcoin-unit"] = unit === "BTC" ? "amount" : unit;
  return schema;
}

class DocumentWriter {
  readonly #withProse: boolean;

  constructor(withProse: boolean) {
    this.#withProse = withProse;
  }

  method({ name, category, description, params, variants }: Method): JsonObject {
    return {
      name,
      ...this.#description(description),
      params: params.map((param) => this.#param(param)),
      result: { name: "result", schema: this.#result(variants) },
      "x-bitcoin-category": category,
    };
  }

  #description(description: string): JsonObject {
    return this.#withProse && description !== "" ? { description } : {};
  }

  #param(param: Param): JsonObject {
    // The description stands on the parameter, so its schema does not repeat it.
    const schema = this.#field({ ...param, description: "" });
    if (param.isOptionsObject) schema["x-bitcoin-obj-named-params"] = true;
    const json: JsonObject = {
      name: param.name,
      ...this.#description(param.description),
      required: !param.optional,
      schema,
    };
    if (param.aliases.length > 0) json["x-bitcoin-aliases"] = param.aliases;
    return json;
  }

  /** Several variants are written as `anyOf`, since one reply may match more than one of them. */
  #result(variants: readonly Variant[]): JsonObject {
    if (variants.length === 1) return this.#variant(variants[0]);
    const anyOf = variants.map((variant) => ({
      "x-bitcoin-condition": variant.condition,
      ...this.#variant(variant),
    }));
    return { anyOf };
  }

  #variant({ description, shape }: Variant): JsonObject {
    return { ...this.#description(description), ...this.#schema(shape) };
  }

  #field(field: Field): JsonObject {
    const schema = { ...this.#description(field.description), ...this.#schema(field.shape) };
    if (field.default !== undefined) schema.default = field.default;
    const hint = field.defaultHint;
    if (hint && (this.#withProse || FACTUAL_HINT.test(hint))) {
      schema["x-bitcoin-default-hint"] = hint;
    }
    return schema;
  }

  #schema(shape: Shape): JsonObject {
    switch (shape.kind) {
      case "any":
        return {};
      case "never":
        return { not: {} };
      case "null":
      case "boolean":
        return { type: shape.kind };
      case "string":
        return shape.isHex ? { type: "string", pattern: HEX_PATTERN } : { type: "string" };
      case "number":
        return numberSchema(shape);
      case "literal":
        return { const: shape.value };
      case "array":
        return { type: "array", items: this.#schema(shape.item) };
      case "tuple":
        return this.#tupleSchema(shape.fields);
      case "union":
        return { anyOf: shape.alternatives.map((alternative) => this.#schema(alternative)) };
      case "object":
        return this.#objectSchema(shape);
    }
  }

  #tupleSchema(fields: readonly Field[]): JsonObject {
    return {
      type: "array",
      items: fields.map((field) => this.#field(field)),
      minItems: fields.filter((field) => !field.optional).length,
      maxItems: fields.length,
    };
  }

  #objectSchema({ fields, rest }: ObjectShape): JsonObject {
    const properties = fields.map((field) => [field.name, this.#field(field)]);
    const required = fields.filter((field) => !field.optional).map((field) => field.name);
    const schema: JsonObject = { type: "object" };
    if (properties.length > 0) schema.properties = Object.fromEntries(properties);
    if (required.length > 0) schema.required = required;
    schema.additionalProperties = rest ? this.#schema(rest) : false;
    return schema;
  }
}

/** Writes `spec` as OpenRPC. Without Core's prose, all that decides a type is still there. */
export function writeDocument(spec: Spec, withProse: boolean): OpenRpcDocument {
  const writer = new DocumentWriter(withProse);
  return {
    openrpc: OPENRPC_VERSION,
    info: { title: spec.title, version: spec.version },
    methods: spec.methods.map((method) => writer.method(method)),
  };
}
