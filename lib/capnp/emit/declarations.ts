// Emits the TypeScript declarations for one node of a schema.

import { comment, key, literal, prose } from "../../emit/source_text.ts";
import { methodKey, unionKey } from "../schema.ts";
import type { NodeOfKind, SchemaField, SchemaMethod, SchemaNode, TypeRef } from "./model.ts";
import type { GenericParameter, ModuleScope } from "./scope.ts";
import { TypePrinter, type ValueUse } from "./type_printer.ts";

/** An interface has one TypeScript type for each of its two sides. */
type InterfaceSide = "client" | "server";

/** Emits the types of a node and its descriptor, or the value of a constant. */
export function emitNode(scope: ModuleScope, node: SchemaNode): string {
  const emitter = new NodeEmitter(scope, node);
  switch (node.kind) {
    case "struct":
      return emitter.struct(node);
    case "interface":
      return emitter.interface(node);
    case "enum":
      return emitter.enum(node);
    case "const":
      return emitter.constant(node);
    default:
      // A file or an annotation has nothing to declare.
      return "";
  }
}

class NodeEmitter {
  readonly #scope: ModuleScope;
  readonly #node: SchemaNode;
  readonly #parameters: GenericParameter[];
  readonly #types: TypePrinter;

  constructor(scope: ModuleScope, node: SchemaNode) {
    this.#scope = scope;
    this.#node = node;
    // A constant cannot be generic, even if the type around it is.
    this.#parameters = node.kind === "const" ? [] : scope.parameters(node);
    this.#types = new TypePrinter(scope, this.#parameters);
  }

  struct(node: NodeOfKind<"struct">): string {
    const fields = node.fields.map((field) => this.#fieldDescriptor(field));
    const layout = valueSource({ name: this.#scope.displayName(node), ...node.layout });
    const descriptor = this.#descriptor(`capnp.struct(${layout}, () => ${arraySource(fields)})`);
    const readType = this.#structType(node, "read");
    const writtenType = this.#structType(node, "written");
    return [readType, writtenType, descriptor].join("\n");
  }

  interface(node: NodeOfKind<"interface">): string {
    const methods = node.methods.map(({ name, params, results }) =>
      `[${literal(name)}, ${this.#types.descriptor(params)}, ${this.#types.descriptor(results)}]`
    );
    const parents = node.parents.map((parent) => this.#types.descriptor(parent));
    const args = [
      literal(this.#scope.displayName(node)),
      `0x${node.id.toString(16)}n`,
      `() => ${arraySource(methods)}`,
    ];
    if (parents.length > 0) args.push(`() => [${parents.join(", ")}]`);
    const descriptor = this.#descriptor(`capnp.iface(${args.join(", ")})`);
    const clientType = this.#interfaceType(node, "client");
    const serverType = this.#interfaceType(node, "server");
    return [clientType, serverType, descriptor].join("\n");
  }

  enum(node: NodeOfKind<"enum">): string {
    const names = `[${node.names.map(literal).join(", ")}]`;
    const jsonNames = `[${node.jsonNames.map(literal).join(", ")}]`;
    const args = names === jsonNames ? names : `${names}, ${jsonNames}`;
    // An enumerant that is newer than this schema is read as its number.
    const union = [...node.names.map(literal), "number"].join(" | ");
    const type = `${this.#mainDoc()}export type ${this.#scope.names(node).main} = ${union};\n`;
    return [type, this.#descriptor(`capnp.enumeration(${args})`)].join("\n");
  }

  constant(node: NodeOfKind<"const">): string {
    const value = this.#constantValue(node);
    const { main } = this.#scope.names(node);
    const type = this.#types.inlineValueType(node.type, "read");
    return `${this.#mainDoc()}export const ${main}: ${type} = ${value};\n`;
  }

  #constantValue({ type, value }: NodeOfKind<"const">): string {
    // The value of a pointer is a message in base64.
    if (typeof value === "string") {
      return `capnp.constant(${this.#types.descriptor(type)}, ${literal(value)})`;
    }
    const typeNode = type.kind === "node" ? this.#scope.node(type.id) : undefined;
    const shown = typeNode?.kind === "enum" ? typeNode.names[value as number] : value;
    return valueSource(shown) ?? "null";
  }

  /**
   * Declares the descriptor. That of a generic type is a function of its arguments' descriptors.
   */
  #descriptor(expression: string): string {
    const { main } = this.#scope.names(this.#node);
    const type = this.#types.descriptorType(this.#scope.selfReference(this.#node));
    const doc = this.#nameDoc(", described");
    if (this.#parameters.length === 0) {
      return `${doc}export const ${main}: ${type} = ${expression};\n`;
    }
    const parameters = this.#parameters.map(({ name }) => `${name}: ${name}`).join(", ");
    const signature = `${main}${this.#typeParameters()}(${parameters}): ${type}`;
    const indented = expression.replaceAll("\n", "\n  ");
    return `${doc}export function ${signature} {\n  return ${indented};\n}\n`;
  }

  #fieldDescriptor(field: SchemaField): string {
    const { name, offset, tag, json } = field;
    const properties = [
      `name: ${literal(name)}`,
      `type: ${this.#types.descriptor(this.#typeOfField(field))}`,
      ...propertySources({ offset, tag, default: field.default, json }),
    ];
    return `{ ${properties.join(", ")} }`;
  }

  /** Gives the type of a field. A group shares the generic parameters of its struct. */
  #typeOfField({ type, offset }: SchemaField): TypeRef {
    if (offset !== undefined || type.kind !== "node") return type;
    return this.#scope.selfReference(this.#scope.node(type.id));
  }

  /** Declares the type that a struct is read as, or the one that it is written from. */
  #structType(node: NodeOfKind<"struct">, use: ValueUse): string {
    const { main, input } = this.#scope.names(node);
    const head = (use === "read" ? main : input) + this.#typeParameters();
    const doc = use === "read" ? this.#mainDoc() : this.#nameDoc(", to write");
    let properties = "";
    for (const [index, field] of node.fields.entries()) {
      if (field.tag !== undefined) continue;
      properties += `${this.#memberDoc(index)}  ${this.#property(field, use)};\n`;
    }
    if (node.layout.union !== undefined) {
      const common = properties === "" ? "" : `{\n${properties}} & `;
      return `${doc}export type ${head} = ${common}${this.#unionType(node, use)};\n`;
    }
    if (properties === "") return `${doc}export type ${head} = Record<string, never>;\n`;
    return `${doc}export interface ${head} {\n${properties}}\n`;
  }

  #unionType({ fields }: NodeOfKind<"struct">, use: ValueUse): string {
    const which = unionKey(fields);
    const whichKey = use === "read" ? which : `${which}?`;
    const variants = fields
      .filter(({ tag }) => tag !== undefined)
      .map((field) => `{ ${whichKey}: ${literal(field.name)}; ${this.#property(field, use)} }`);
    // A member that is newer than this schema has no name.
    variants.push(`{ ${which}?: undefined }`);
    return `(\n${variants.map((variant) => `  | ${variant}\n`).join("")})`;
  }

  /** Prints a field as a property. In a value to be written, every field is optional. */
  #property(field: SchemaField, use: ValueUse): string {
    const type = this.#typeOfField(field);
    const isGroup = field.offset === undefined;
    const text = isGroup
      ? this.#types.inlineValueType(type, use)
      : this.#types.valueType(type, use);
    return `${key(field.name)}${use === "read" ? "" : "?"}: ${text}`;
  }

  /** Declares the type of an interface's clients, or that of the objects that serve it. */
  #interfaceType(node: NodeOfKind<"interface">, side: InterfaceSide): string {
    const bases = this.#baseTypes(node, side).join(", ");
    const methods = node.methods.map((method, index) =>
      `${this.#memberDoc(index)}  ${this.#methodSignature(method, side)};\n`
    );
    const body = methods.length > 0 ? `{\n${methods.join("")}}` : "{}";
    const { main, input } = this.#scope.names(node);
    const head = (side === "client" ? main : input) + this.#typeParameters();
    const doc = side === "client"
      ? this.#mainDoc()
      : this.#nameDoc(", to serve. A method that is left out is unimplemented");
    return `${doc}export interface ${head} extends ${bases} ${body}\n`;
  }

  #baseTypes(node: NodeOfKind<"interface">, side: InterfaceSide): string[] {
    if (node.parents.length === 0) {
      return [side === "client" ? "capnp.Client" : "Partial<Disposable>"];
    }
    // Of two methods with one name, the nearer keeps it. The other is reached with `cast`.
    const takenKeys = new Set(node.methods.map(({ name }) => methodKey(name)));
    return node.parents.map((parent) => {
      const { main, input } = this.#types.typeNames(parent);
      const type = side === "client" ? main : input;
      const inheritedKeys = this.#allMethodKeys(parent.id);
      const hidden = inheritedKeys.filter((name) => takenKeys.has(name));
      for (const name of inheritedKeys) takenKeys.add(name);
      return hidden.length > 0 ? `Omit<${type}, ${hidden.map(literal).join(" | ")}>` : type;
    });
  }

  /** Gives the TypeScript names of an interface's methods, the inherited ones included. */
  #allMethodKeys(interfaceId: bigint): string[] {
    const { methods, parents } = this.#scope.node(interfaceId) as NodeOfKind<"interface">;
    return [
      ...methods.map(({ name }) => methodKey(name)),
      ...parents.flatMap((parent) => this.#allMethodKeys(parent.id)),
    ];
  }

  /** A client writes the parameters and reads the results. A server does the opposite. */
  #methodSignature(method: SchemaMethod, side: InterfaceSide): string {
    const name = methodKey(method.name);
    const params = this.#types.typeNames(method.params);
    const results = this.#types.typeNames(method.results);
    if (side === "client") {
      const args = `params?: ${params.input}, settings?: capnp.CallSettings`;
      return `${name}(${args}): capnp.PendingCall<${results.main}>`;
    }
    const args = `params: ${params.main}, call: capnp.CallContext`;
    return `${name}?(${args}): capnp.Returned<${results.input}>`;
  }

  #typeParameters(): string {
    const list = this.#parameters.map(({ name }) => `${name} extends capnp.Type = "any"`);
    return list.length > 0 ? `<${list.join(", ")}>` : "";
  }

  /** The doc comment of the main type: the schema's own comment, or else the node's name. */
  #mainDoc(): string {
    return this.#node.doc ? comment([prose(this.#node.doc)], "") : this.#nameDoc("");
  }

  /** A doc comment that gives the node's name, followed by `suffix`. */
  #nameDoc(suffix: string): string {
    return comment([`\`${this.#scope.displayName(this.#node)}\`${suffix}.`], "");
  }

  #memberDoc(index: number): string {
    const doc = this.#node.memberDocs[index];
    return doc ? comment([prose(doc)], "  ") : "";
  }
}

/** Prints a value as source text. An object without any defined property counts as undefined. */
function valueSource(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "string") return literal(value);
  if (typeof value !== "object") return Object.is(value, -0) ? "-0" : String(value);
  const properties = propertySources(value);
  return properties.length > 0 ? `{ ${properties.join(", ")} }` : undefined;
}

/** Prints `name: value` for each property that is defined. */
function propertySources(object: object): string[] {
  const properties: string[] = [];
  for (const [name, value] of Object.entries(object)) {
    const text = valueSource(value);
    if (text !== undefined) properties.push(`${name}: ${text}`);
  }
  return properties;
}

/** Prints an array with one item on each line. */
function arraySource(items: readonly string[]): string {
  if (items.length === 0) return "[]";
  return `[\n${items.map((item) => `  ${item},\n`).join("")}]`;
}
