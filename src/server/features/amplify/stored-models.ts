import type { Container } from "../../store/container.ts";

/** What a container's configuration holds of its models. */
export type StoredModels = {
  format: 1;
  sdl: string;
  /** The caller opened the models that have no @auth to the API key. */
  open: boolean;
  changedAt: number;
  /** The models whose record ids must have a certain form. */
  keyed: string[];
};

export function modelsOf(container: Container): StoredModels | null {
  return container.config.models as StoredModels | null;
}

export function endpointPath(container: Container): string {
  return `/models/${container.id}/graphql`;
}
