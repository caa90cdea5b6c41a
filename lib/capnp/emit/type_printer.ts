// Prints the uses of a schema's types as TypeScript.

import { pascalCase } from "../../emit/identifiers.ts";
import { literal } from "../../emit/source_text.ts";
import type { Primitives } from "../schema.ts";
import type { NodeRef, ParameterRef, TypeRef } from "./model.ts";
import type { GenericParameter, ModuleScope, NodeNames } from "./scope.ts";

/** Whether a value is read from a message, or written into one. The two have different types. */
export type ValueUse = "read" | "written";

const NUMBER_VALUE_TYPES = { read: "number", written: "number" };
const BIGINT_VALUE_TYPES = { read: "bigint", written: "bigint | number" };

const BUILT_IN_VALUE_TYPES: Record<keyof Primitives | "capability", Record<ValueUse, string>> = {
  void: { read: "null", written: "null" },
  bool: { read: "boolean", written: "boolean" },
  int8: NUMBER_VALUE_TYPES,
  int16: NUMBER_VALUE_TYPES,
  int32: NUMBER_VALUE_TYPES,
  int64: BIGINT_VALUE_TYPES,
  uint8: NUMBER_VALUE_TYPES,
  uint16: NUMBER_VALUE_TYPES,
  uint32: NUMBER_VALUE_TYPES,
  uint64: BIGINT_VALUE_TYPES,
  float32: NUMBER_VALUE_TYPES,
  float64: NUMBER_VALUE_TYPES,
  text: { read: "string", written: "string" },
  data: { read: "Uint8Array", written: "Uint8Array" },
  any: { read: "capnp.AnyPointer | null", written: "capnp.AnyPointer | null" },
  capability: { read: "capnp.Client | null", written: "capnp.Client | null" },
};

const ANY_POINTER: TypeRef = { kind: "builtin", name: "any" };

/** Prints types inside one declaration. */
export class TypePrinter {
  readonly #scope: ModuleScope;
  readonly #parameters: readonly GenericParameter[];

  /** `parameters` are those that the declaration has. Any other is printed as AnyPointer. */
  constructor(scope: ModuleScope, parameters: readonly GenericParameter[]) {
    this.#scope = scope;
    this.#parameters = parameters;
  }

  /** Prints the expression for a type's descriptor, such as `capnp.list("text")`. */
  descriptor(type: TypeRef): string {
    switch (type.kind) {
      case "builtin":
        return type.name === "capability" ? "capnp.AnyCapability" : literal(type.name);
      case "list":
        return `capnp.list(${this.descriptor(type.element)})`;
      case "parameter":
        return this.#parameterName(type) ?? this.descriptor(ANY_POINTER);
      case "node": {
        const args = this.#typeArguments(type).map((argument) => this.descriptor(argument));
        const { main } = this.#scope.names(this.#scope.node(type.id));
        return args.length > 0 ? `${main}(${args.join(", ")})` : main;
      }
    }
  }

  /** Prints the TypeScript type of a descriptor, such as `capnp.StructType<Foo, FooInit>`. */
  descriptorType(type: TypeRef): string {
    if (type.kind === "list") {
      const read = this.inlineValueType(type.element, "read");
      // This must be the very type that `capnp.list` gives, which takes `null` for a struct.
      const written = this.#holdsStructs(type.element)
        ? `capnp.Init<${this.descriptorType(type.element)}>`
        : this.inlineValueType(type.element, "written");
      return `capnp.ListType<${read}, ${written}>`;
    }
    if (type.kind === "node") {
      const { main, input } = this.typeNames(type);
      const { kind } = this.#scope.node(type.id);
      if (kind === "enum") return `capnp.EnumType<${main}>`;
      return `capnp.${pascalCase(kind)}Type<${main}, ${input}>`;
    }
    // A string is its own type, and a generic parameter has a type of the same name.
    const isCapability = type.kind === "builtin" && type.name === "capability";
    return isCapability ? `typeof ${this.descriptor(type)}` : this.descriptor(type);
  }

  /** Prints the two names of a node with their type arguments, such as `Pair<"text", "data">`. */
  typeNames(type: NodeRef): NodeNames {
    const args = this.#typeArguments(type).map((argument) => this.descriptorType(argument));
    const suffix = args.length > 0 ? `<${args.join(", ")}>` : "";
    const { main, input } = this.#scope.names(this.#scope.node(type.id));
    return { main: main + suffix, input: input + suffix };
  }

  /** Prints the TypeScript type of a field's value. */
  valueType(type: TypeRef, use: ValueUse): string {
    const text = this.inlineValueType(type, use);
    const isStruct = type.kind === "node" && this.#scope.node(type.id).kind === "struct";
    return isStruct ? `${text} | null` : text;
  }

  /**
   * Prints the type of a value in a place where a struct is never null: in a list, or as a group.
   */
  inlineValueType(type: TypeRef, use: ValueUse): string {
    switch (type.kind) {
      case "builtin":
        return BUILT_IN_VALUE_TYPES[type.name][use];
      case "parameter":
        return `capnp.${use === "read" ? "Value" : "Init"}<${this.descriptor(type)}>`;
      case "list": {
        const element = this.inlineValueType(type.element, use);
        const needsParentheses = element.includes(" | ") || element.startsWith("readonly");
        const array = needsParentheses ? `(${element})[]` : `${element}[]`;
        return use === "read" ? array : `readonly ${array}`;
      }
      case "node": {
        const { main, input } = this.typeNames(type);
        if (this.#scope.node(type.id).kind !== "interface") return use === "read" ? main : input;
        return use === "read" ? `${main} | null` : `capnp.Capability<${main}, ${input}> | null`;
      }
    }
  }

  #holdsStructs(type: TypeRef): boolean {
    if (type.kind === "list") return this.#holdsStructs(type.element);
    return type.kind === "node" && this.#scope.node(type.id).kind === "struct";
  }

  #parameterName({ scope, index }: ParameterRef): string | undefined {
    return this.#parameters.find((known) => known.scope === scope && known.index === index)?.name;
  }

  /** Gives one type for each generic parameter of the node. One that is unbound is AnyPointer. */
  #typeArguments({ id, brand }: NodeRef): TypeRef[] {
    return this.#scope.parameters(this.#scope.node(id)).map(({ scope, index }): TypeRef => {
      const bound = brand.get(scope);
      if (bound !== "inherit") return bound?.[index] ?? ANY_POINTER;
      const parameter: ParameterRef = { kind: "parameter", scope, index };
      return this.#parameterName(parameter) === undefined ? ANY_POINTER : parameter;
    });
  }
}
