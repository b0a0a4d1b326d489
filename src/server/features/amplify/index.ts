import type { Caller } from "../../access/caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { CommitStage } from "../../engine/stages.ts";
import type { Logger } from "../../logger.ts";
import { once } from "../../once.ts";
import type { Container } from "../../store/container.ts";
import type { Query } from "../query/index.ts";
import type { CompiledModels } from "./compiler.ts";
import type { ModelSchema } from "./schema/model.ts";
import { modelsOf } from "./stored-models.ts";

/** Throws BAD_INPUT if the schema cannot be served. */
export type CompileModels = (sdl: string) => Promise<CompiledModels>;

export interface Amplify {
  compile: CompileModels;
  read(sdl: string): Promise<ModelSchema>;
  /** `open` opens the models that have no @auth to the API key. */
  setModels(caller: Caller, ref: string, sdl: string, open: boolean): Promise<Container>;
}

/** A server that serves no models never loads the compiler. */
export function lazyModelCompiler(logger: Logger): CompileModels {
  const compiler = once(async () => new (await import("./compiler.ts")).ModelCompiler(logger));
  return async (sdl) => (await compiler()).compile(sdl);
}

export function modelKeysStage(compile: CompileModels): CommitStage {
  const keyCheck = once(() => import("./key-check.ts"));
  return {
    appliesTo: (container) => !!modelsOf(container)?.keyed.length,
    async check(draft) {
      const models = modelsOf(draft.container);
      if (models && [...draft.writes.values()].some(({ after }) => models.keyed.includes(after.collection))) {
        (await keyCheck()).checkKeys((await compile(models.sdl)).schema, draft);
      }
    },
  };
}

interface AmplifyDeps {
  compile: CompileModels;
  containers: Containers;
  query: Pick<Query, "reconfigure">;
}

export function createAmplify({ compile, containers, query }: AmplifyDeps): Amplify {
  const read = async (sdl: string) => (await compile(sdl)).schema;
  return {
    compile,
    read,
    async setModels(caller, ref, sdl, open) {
      await containers.open(caller, ref, "OWNER");
      const schema = await read(sdl);
      const { withModels } = await import("./configuration.ts");
      const change = (container: Container) => withModels(container, sdl, schema, open);
      return (await query.reconfigure(caller, ref, change)).container;
    },
  };
}
