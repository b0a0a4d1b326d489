// What users build on, as lines of text. A release may add lines, and may never drop one.
import { createHash } from "node:crypto";
import { Command } from "commander";
import ts from "typescript";
import { fromRoot, PUBLIC_ENTRIES } from "../../scripts/layout.mjs";
import { COMMANDS } from "../../src/cli/commands.ts";
import { SETTINGS } from "../../src/server/settings/index.ts";
import { pendingMigrations } from "../../src/server/store/migrations.ts";

export async function currentSurface(): Promise<string[]> {
  const lines = [...exported(), ...migrations(), ...[...SETTINGS.keys()].map((name) => `setting ${name}`)];
  for (const [name, , load] of COMMANDS) {
    const command = new Command(name);
    (await load()).define(command);
    lines.push(...usages(command, "command"));
  }
  return [...new Set(lines)].sort();
}

function* usages(command: Command, parent: string): Iterable<string> {
  const path = `${parent} ${command.name()}`;
  yield path;
  for (const { long, short } of command.options) for (const flag of [long, short]) if (flag) yield `${path} ${flag}`;
  for (const child of command.commands) yield* usages(child, path);
}

/** A store that has applied a migration never applies it again, so its text must not change. */
function* migrations(): Iterable<string> {
  for (const dialect of ["sqlite", "postgresql"] as const) {
    for (const { name, script } of pendingMigrations(dialect, [])) {
      yield `migration ${dialect} ${name} ${createHash("sha256").update(script.replaceAll("\r\n", "\n")).digest("hex").slice(0, 16)}`;
    }
  }
}

/** Each export, with the members of its type and the strings of a union. */
function* exported(): Iterable<string> {
  const options = {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    strict: true,
    types: [],
    lib: ["lib.es2023.d.ts"],
  };
  const program = ts.createProgram(
    PUBLIC_ENTRIES.map(({ source }) => source),
    options,
  );
  const checker = program.getTypeChecker();
  for (const { specifier, source } of PUBLIC_ENTRIES) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(source)))) {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      if (target.flags & ts.SymbolFlags.Value) yield `export ${specifier} value ${symbol.name}`;
      if (!(target.flags & ts.SymbolFlags.Type)) continue;
      const path = `export ${specifier} type ${symbol.name}`;
      const type = checker.getDeclaredTypeOfSymbol(target);
      yield path;
      for (const part of type.isUnion() ? type.types : []) if (part.isStringLiteral()) yield `${path} "${part.value}"`;
      for (const member of type.getProperties()) {
        const isOurs = member.declarations?.every((node) => !node.getSourceFile().fileName.includes("node_modules"));
        if (isOurs && !member.name.startsWith("#")) yield `${path}.${member.name}`;
      }
    }
  }
}

/** The compiler's complaints about a user's program, whose imports of the package lead to today's source. */
export function typeErrorsIn(file: string): string[] {
  const { config } = ts.readConfigFile(fromRoot("tsconfig.json"), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, fromRoot());
  const paths = Object.fromEntries(PUBLIC_ENTRIES.map(({ specifier, source }) => [specifier, [source]]));
  const program = ts.createProgram([file], { ...options, paths });
  return ts.getPreEmitDiagnostics(program, program.getSourceFile(file)).map(({ file: where, start, messageText }) => {
    const line = where ? where.getLineAndCharacterOfPosition(start).line + 1 : 0;
    return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
}
