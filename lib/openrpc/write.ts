// Writes the model as an OpenRPC document.

import type { Field, Method, Param, Shape, Spec, Variant } from "./model.ts";

type Json = Record<string, unknown>;

/** An OpenRPC document, ready for `JSON.stringify`. */
export interface OpenRpcDocument {
  /** The version of OpenRPC. */
  openrpc: string;
  /** The name and the version of the node. */
  info: { title: string; version: string };
  /** The methods, sorted by name. */
  methods: Record<string, unknown>[];
}

class Writer {
  constructor(readonly docs: boolean) {}

  method({ name, category, description, params, variants }: Method): Json {
    const schemas = variants.map((variant) => this.#variant(variant, variants.length > 1));
    return {
      name,
      ...this.#prose(description),
      params: params.map((param) => this.#param(param)),
      result: { name: "result", schema: schemas.length > 1 ? { anyOf: schemas } : schemas[0] },
      "x-bitcoin-category": category,
    };
  }

  #prose(description: string): Json {
    return this.docs && description !== "" ? { description } : {};
  }

  #variant({ shape, condition, description }: Variant, isOneOfSeveral: boolean): Json {
    return {
      ...isOneOfSeveral && { "x-bitcoin-condition": condition },
      ...this.#prose(description),
      ...this.#schema(shape),
    };
  }

  #param(param: Param): Json {
    return {
      name: param.name,
      ...this.#prose(param.description),
      required: !param.optional,
      schema: {
        ...this.#field({ ...param, description: "" }),
        ...param.named && { "x-bitcoin-obj-named-params": true },
      },
      ...param.aliases.length > 0 && { "x-bitcoin-aliases": param.aliases },
    };
  }

  #field(field: Field): Json {
    // A hint is prose, but for one that only names a flag or a constant.
    const isFact = /^\S+$|^(set by|wallet) -\w+$/.test(field.defaultHint ?? "");
    return {
      ...this.#prose(field.description),
      ...this.#schema(field.shape),
      ...field.default !== undefined && { default: field.default },
      ...field.defaultHint && (this.docs || isFact) &&
        { "x-bitcoin-default-hint": field.defaultHint },
    };
  }

  #schema(shape: Shape): Json {
    switch (shape.kind) {
      case "any":
        return {};
      case "never":
        return { not: {} };
      case "null":
      case "boolean":
        return { type: shape.kind };
      case "string":
        return { type: "string", ...shape.hex && { pattern: "^[0-9a-fA-F]*$" } };
      case "number":
        return {
          type: shape.whole ? "integer" : "number",
          ...shape.wide && { format: "int64" },
          ...shape.unit && { "x-bitcoin-unit": shape.unit === "BTC" ? "amount" : shape.unit },
        };
      case "literal":
        return { const: shape.value };
      case "array":
        return { type: "array", items: this.#schema(shape.item) };
      case "tuple":
        return {
          type: "array",
          items: shape.fields.map((each) => this.#field(each)),
          minItems: shape.fields.filter(({ optional }) => !optional).length,
          maxItems: shape.fields.length,
        };
      case "union":
        return { anyOf: shape.options.map((each) => this.#schema(each)) };
      case "object": {
        const required = shape.fields.filter(({ optional }) => !optional).map(({ name }) => name);
        const properties = shape.fields.map((each) => [each.name, this.#field(each)]);
        return {
          type: "object",
          ...properties.length > 0 && { properties: Object.fromEntries(properties) },
          ...required.length > 0 && { required },
          additionalProperties: shape.rest ? this.#schema(shape.rest) : false,
        };
      }
    }
  }
}

/** Without `docs`, Core's prose is left out. All that decides a type stays. */
export function writeDocument({ title, version, methods }: Spec, docs: boolean): OpenRpcDocument {
  const writer = new Writer(docs);
  return {
    openrpc: "1.3.2",
    info: { title, version },
    methods: methods.map((method) => writer.method(method)),
  };
}
