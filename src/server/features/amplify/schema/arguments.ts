import { type ASTNode, type ConstDirectiveNode, type ConstValueNode, Kind, print } from "graphql";
import type { Problems } from "./problems.ts";

const NAME = /^(?!__)[_A-Za-z]\w*$/;

type Entries = readonly { name: { value: string }; value: ConstValueNode }[];

/** The arguments of a directive, or the fields of an object in them. Unknown and mistyped ones become problems. */
export class Arguments {
  readonly #values = new Map<string, ConstValueNode>();

  private constructor(
    readonly node: ASTNode,
    /** How messages name it, such as `@index on Post.title`. */
    readonly label: string,
    private readonly problems: Problems,
    entries: Entries,
    known: readonly string[],
  ) {
    for (const { name, value } of entries) {
      if (!known.includes(name.value)) problems.add(value, `${label}: "${name.value}" is not supported.`);
      else if (this.#values.has(name.value)) problems.add(value, `${label}: "${name.value}" is given twice.`);
      else this.#values.set(name.value, value);
    }
  }

  static of(directive: ConstDirectiveNode, on: string, known: readonly string[], problems: Problems): Arguments {
    return new Arguments(directive, `@${directive.name.value} on ${on}`, problems, directive.arguments ?? [], known);
  }

  refuse(message: string, argument?: string): undefined {
    const at = argument === undefined ? undefined : this.#values.get(argument);
    this.problems.add(at ?? this.node, `${this.label}: ${message}`);
  }

  has(argument: string): boolean {
    return this.#given(argument) !== undefined;
  }

  isNull(argument: string): boolean {
    return this.#values.get(argument)?.kind === Kind.NULL;
  }

  /** A string or an enum value. */
  text(argument: string): string | undefined {
    const value = this.#given(argument);
    return value && this.#text(argument, value);
  }

  texts(argument: string): string[] | undefined {
    return this.#items(argument)?.flatMap((item) => this.#text(argument, item) ?? []);
  }

  /** Texts that become part of the served schema. */
  names(argument: string): string[] | undefined {
    return this.texts(argument)?.filter(
      (name) => NAME.test(name) || this.refuse(`${JSON.stringify(name)} is not a GraphQL name.`, argument),
    );
  }

  name(argument: string): string | undefined {
    return this.text(argument) === undefined ? undefined : this.names(argument)?.[0];
  }

  count(argument: string): number | undefined {
    const value = this.#given(argument);
    if (!value) return undefined;
    if (value.kind === Kind.INT && Number(value.value) > 0) return Number(value.value);
    return this.refuse(`"${argument}" must be a positive whole number, not ${print(value)}.`, argument);
  }

  object(argument: string, known: readonly string[]): Arguments | undefined {
    const value = this.#given(argument);
    return value && this.#object(argument, value, known);
  }

  objects(argument: string, known: readonly string[]): Arguments[] {
    return this.#items(argument)?.flatMap((item) => this.#object(argument, item, known) ?? []) ?? [];
  }

  #given(argument: string): ConstValueNode | undefined {
    return this.isNull(argument) ? undefined : this.#values.get(argument);
  }

  #items(argument: string): readonly ConstValueNode[] | undefined {
    const value = this.#given(argument);
    return value && (value.kind === Kind.LIST ? value.values : [value]);
  }

  #text(argument: string, value: ConstValueNode): string | undefined {
    if (value.kind === Kind.STRING || value.kind === Kind.ENUM) return value.value;
    return this.refuse(`"${argument}" takes a string, not ${print(value)}.`, argument);
  }

  #object(argument: string, value: ConstValueNode, known: readonly string[]): Arguments | undefined {
    if (value.kind === Kind.OBJECT) return new Arguments(value, this.label, this.problems, value.fields, known);
    return this.refuse(`"${argument}" takes an object, not ${print(value)}.`, argument);
  }
}
