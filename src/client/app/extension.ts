import type { AppDefinition } from "../../core/definition/types/definition.ts";
import type { Container } from "../api/container.ts";
import type { Extension } from "../api/extension.ts";
import type { OpenContainer } from "../container.ts";
import { type Defaults, readDefaults } from "./defaults.ts";
import { followDefinition } from "./follow.ts";
import { functionsOf } from "./functions.ts";

/** Reads nothing but the version until a container opens: a wrong definition is the deploy's to refuse. */
export function appExtension(app: AppDefinition): Extension {
  const afterLoad = new WeakMap<Container, () => Promise<void>>();
  let defaults: Promise<Defaults> | undefined;

  return {
    headers: { "x-app-version": String(app.version) },
    connected(client, { server, signal }) {
      Object.assign(client, { functions: functionsOf(app, server, signal) });
    },
    async opening(container, options) {
      defaults ??= readDefaults(app);
      afterLoad.set(container, followDefinition(app, await defaults, container as OpenContainer, options));
    },
    opened: (container) => afterLoad.get(container)?.(),
  };
}
