// Descriptors, which are the types of a schema as values. `btc capnp gen` emits one for each type,
// and the encoding reads and writes messages by them.

/** A capability that we hold. Dispose of it, and the peer is told to free it. */
export interface Client extends Disposable {
  /** The name of its interface. */
  readonly [Symbol.toStringTag]: string;
}

/** What may stand for a capability: a client, an object to serve, or a promise of either. */
export type Capability<C, S> = Held<C> | S | PromiseLike<Held<C> | S>;

/**
 * A client `C` without the signatures of its methods. With them, TypeScript could not infer the
 * parameter types of an object to serve that is written in the client's place.
 */
export type Held<C> = { readonly [Key in keyof C]: NonNullable<unknown> };

/** A value whose type the schema leaves open. One that holds capabilities must be disposed of. */
export interface AnyPointer extends Disposable {
  /** Reads the value as `type`. The caller owns the clients in the result. */
  as<const T extends Type>(type: T): Value<T>;
}

/** What each built-in type is read as. */
export interface Primitives {
  /** Void. */
  void: null;
  /** Bool. */
  bool: boolean;
  /** Int8. */
  int8: number;
  /** Int16. */
  int16: number;
  /** Int32. */
  int32: number;
  /** Int64. A `number` may be written too. */
  int64: bigint;
  /** UInt8. */
  uint8: number;
  /** UInt16. */
  uint16: number;
  /** UInt32. */
  uint32: number;
  /** UInt64. A `number` may be written too. */
  uint64: bigint;
  /** Float32. */
  float32: number;
  /** Float64. */
  float64: number;
  /** Text. */
  text: string;
  /** Data. What is read is a view of the message, not a copy. */
  data: Uint8Array;
  /** AnyPointer, AnyStruct and AnyList. */
  any: AnyPointer | null;
}

/** Describes a type that is read as `Out` and written from `In`. */
export interface Described<Out, In> {
  /** This exists only for the type checker, and is never set. */
  readonly types?: { out: Out; in: In };
}

/** Describes a list. */
export interface ListType<Out = unknown, In = unknown> extends Described<Out[], readonly In[]> {
  /** Tells descriptors apart. */
  readonly kind: "list";
  /** The type of its elements. */
  readonly element: Type;
}

/** Describes an enum. A value is its name, or a number if the schema is too old to know it. */
export interface EnumType<Name = unknown> extends Described<Name, Name> {
  /** Tells descriptors apart. */
  readonly kind: "enum";
  /** The names, by number. */
  readonly names: readonly string[];
  /** The names in JSON, by number. */
  readonly jsonNames: readonly string[];
}

/** Describes one field of a struct. */
export interface Field {
  /** Its name. */
  readonly name: string;
  /** Its type. */
  readonly type: Type;
  /** Its first bit in the data section, or its index among the pointers. A group has none. */
  readonly offset?: number;
  /** Its number in the union, if it is a member. */
  readonly tag?: number;
  /** Its default. For a pointer, this is a whole message in base64. */
  readonly default?: boolean | number | bigint | string;
  /** What the annotations of json.capnp say. `flatten` is the prefix of the flattened keys. */
  readonly json?: { name?: string; flatten?: string; data?: "base64" | "hex" };
}

/** How a struct is laid out. */
export interface StructLayout {
  /** Its name in the schema. */
  readonly name: string;
  /** The size of its data section, in words of 8 bytes. */
  readonly words: number;
  /** The count of its pointers. */
  readonly pointers: number;
  /** The first bit of its union's tag, if it has a union. */
  readonly union?: number;
  /** What `$Json.discriminator` says. */
  readonly discriminator?: { name?: string; valueName?: string };
  /** Whether it is `Value` of json.capnp, which stands for any JSON. */
  readonly isJsonValue?: boolean;
}

/** Describes a struct or a group. */
export interface StructType<Out = unknown, In = unknown>
  extends StructLayout, Described<Out | null, In | null> {
  /** Tells descriptors apart. */
  readonly kind: "struct";
  /** Its fields. */
  readonly fields: readonly Field[];
  /** The key that names the union's member: `which`, unless a field has that name. */
  readonly which: string;
}

/** Describes one method of an interface. */
export interface Method {
  /** Its name. */
  readonly name: string;
  /** The id of the interface that declares it. */
  readonly interfaceId: bigint;
  /** Its number in that interface. */
  readonly ordinal: number;
  /** Its parameters. */
  readonly params: StructType;
  /** Its results. */
  readonly results: StructType;
}

/** Describes an interface whose clients are `C`, and which an `S` can serve. */
export interface InterfaceType<C = unknown, S = unknown>
  extends Described<C | null, Capability<C, S> | null> {
  /** Tells descriptors apart. */
  readonly kind: "interface";
  /** Its name in the schema. */
  readonly name: string;
  /** Its id. */
  readonly id: bigint;
  /** Its own methods, then those that it inherits. */
  readonly methods: readonly Method[];
  /** This exists only for the type checker, and is never set. */
  readonly roles?: { client: C; server: S };
}

/** Describes any type. */
export type Type = keyof Primitives | ListType | EnumType | StructType | InterfaceType;

/** What a value of the type `T` is read as. */
export type Value<T> = T extends keyof Primitives ? Primitives[T]
  : T extends Described<infer Out, unknown> ? Out
  : never;

/** What a value of the type `T` is written from. */
export type Init<T> = T extends "int64" | "uint64" ? bigint | number
  : T extends keyof Primitives ? Primitives[T]
  : T extends Described<unknown, infer In> ? In
  : never;

/** What an element of a list of `T` is read as. A struct lies in the list, so it is never null. */
export type Element<T> = T extends StructType ? NonNullable<Value<T>> : Value<T>;

/**
 * Describes a list.
 *
 * @example `struct Fees { rates @0 :List(UInt32); }`
 * ```ts
 * import { decode, encode, list, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Fees = struct({ name: "Fees", words: 0, pointers: 1 }, () => [
 *   { name: "rates", type: list("uint32"), offset: 0 },
 * ]);
 * console.log(decode(Fees, encode(Fees, { rates: [5, 2] }))); // { rates: [ 5, 2 ] }
 * ```
 */
export function list<const T extends Type>(element: T): ListType<Element<T>, Init<T>> {
  return { kind: "list", element };
}

/**
 * Describes an enum.
 *
 * @example `enum Chain { main @0; test @1; }`, as the field of a struct
 * ```ts
 * import { decode, encode, enumeration, struct } from "@btc-toolkit/btc/capnp";
 *
 * const Chain = enumeration<"main" | "test">(["main", "test"]);
 * const Node = struct({ name: "Node", words: 1, pointers: 0 }, () => [
 *   { name: "chain", type: Chain, offset: 0 },
 * ]);
 * console.log(decode(Node, encode(Node, { chain: "test" }))); // { chain: "test" }
 * ```
 */
export function enumeration<Name>(
  names: readonly string[],
  jsonNames: readonly string[] = names,
): EnumType<Name> {
  return { kind: "enum", names, jsonNames };
}

/**
 * Describes a struct. `fields` is not called until the first use, so that types may refer to each
 * other.
 *
 * @example `struct Point { x @0 :Int32; y @1 :Int32; }`
 * ```ts
 * import { decode, encode, struct } from "@btc-toolkit/btc/capnp";
 *
 * type Point = { x: number; y: number };
 * const Point = struct<Point, Partial<Point>>({ name: "Point", words: 1, pointers: 0 }, () => [
 *   { name: "x", type: "int32", offset: 0 },
 *   { name: "y", type: "int32", offset: 32 },
 * ]);
 * console.log(decode(Point, encode(Point, { y: 7 }))); // { x: 0, y: 7 }
 * ```
 */
export function struct<Out, In>(layout: StructLayout, fields: () => Field[]): StructType<Out, In> {
  return new LazyStruct(layout, fields);
}

class LazyStruct implements StructType<never, never> {
  readonly kind = "struct";
  readonly name: string;
  readonly words: number;
  readonly pointers: number;
  readonly union: number | undefined;
  readonly discriminator: StructLayout["discriminator"];
  readonly isJsonValue: boolean | undefined;
  readonly #describeFields: () => Field[];
  #fields: Field[] | undefined;
  #which: string | undefined;

  constructor(layout: StructLayout, describeFields: () => Field[]) {
    this.name = layout.name;
    this.words = layout.words;
    this.pointers = layout.pointers;
    this.union = layout.union;
    this.discriminator = layout.discriminator;
    this.isJsonValue = layout.isJsonValue;
    this.#describeFields = describeFields;
  }

  get fields(): Field[] {
    this.#fields ??= this.#describeFields().map(withEveryKey);
    return this.#fields;
  }

  get which(): string {
    this.#which ??= unionKey(this.fields);
    return this.#which;
  }
}

/** Gives all fields the same keys in the same order, which keeps the code that reads them fast. */
function withEveryKey(field: Field): Field {
  const { name, type, offset, tag, json } = field;
  return { name, type, offset, tag, json, default: field.default };
}

/** Chooses the key that names the member of a union, so that it differs from every field's name. */
export function unionKey(fields: readonly { name: string }[]): string {
  return fields.some(({ name }) => name === "which") ? "which_" : "which";
}

/**
 * Describes an interface, by its methods in their order and the interfaces that it extends.
 *
 * @example `interface Bell { ring @0 (); }`
 * ```ts
 * import { type Client, clientOf, iface, struct } from "@btc-toolkit/btc/capnp";
 *
 * type Rings = { ring(params: object): unknown };
 * const Empty = struct({ name: "Empty", words: 0, pointers: 0 }, () => []);
 * const id = 0xd4a3f1b2c5e60001n;
 * const Bell = iface<Client & Rings, Rings>("Bell", id, () => [["ring", Empty, Empty]]);
 * using bell = clientOf(Bell, { ring: () => ({}) });
 * console.log(await bell.ring({})); // {}
 * ```
 */
export function iface<C, S>(
  name: string,
  id: bigint,
  methods: () => [name: string, params: StructType, results: StructType][],
  parents: () => InterfaceType[] = () => [],
): InterfaceType<C, S> {
  function listMethods(): Method[] {
    const own = methods().map(([name, params, results], ordinal): Method => {
      return { name, interfaceId: id, ordinal, params, results };
    });
    const inherited = parents().flatMap((parent) => parent.methods);
    return [...own, ...inherited];
  }

  let allMethods: Method[] | undefined;
  return {
    kind: "interface",
    name,
    id,
    get methods(): Method[] {
      allMethods ??= listMethods();
      return allMethods;
    },
  };
}

/** Describes a capability of any interface. Use `cast` to give it one. */
export const AnyCapability: InterfaceType<Client, never> = iface("Capability", 0n, () => []);

/** Whether a value of this type is stored behind a pointer, and not in a struct's data section. */
export function isPointer(type: Type): boolean {
  if (typeof type !== "string") return type.kind !== "enum";
  return type === "text" || type === "data" || type === "any";
}

/** Whether `type` describes a struct or a group. */
export function isStructType(type: Type): type is StructType {
  return typeof type !== "string" && type.kind === "struct";
}

/**
 * Gives the name that a method has in TypeScript. Two names get an underscore: `then` would make a
 * client look like a promise, and `constructor` belongs to its class.
 */
export function methodKey(name: string): string {
  return name === "then" || name === "constructor" ? name + "_" : name;
}
