import type { WebhookDeclaration } from "../../../core/definition/declarations.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import type { CommitStage } from "../../engine/stages.ts";
import type { Container } from "../../store/container.ts";
import { queueMessages } from "../../store/webhooks/deliveries.ts";
import { commitMessage, covers } from "./messages.ts";

/** The webhooks that hear of a container, by name. */
export function webhooksOf(
  deployments: Pick<Deployments, "get">,
  container: Container,
): [string, WebhookDeclaration][] {
  const declarations = container.template?.declarations ?? deployments.get(container.appId)?.declarations;
  return declarations ? Object.entries(declarations.webhooks).filter(([, each]) => covers(each, container)) : [];
}

/** Stores messages in their commits' transaction, so that there is never one without the other. */
export function webhookStage(deployments: Pick<Deployments, "get">): CommitStage {
  return {
    appliesTo: (container) => webhooksOf(deployments, container).length > 0,
    async persist(tx, container, commits) {
      for (const [webhook, declaration] of webhooksOf(deployments, container)) {
        const messages = commits.flatMap((commit) => commitMessage(declaration, container, commit) ?? []);
        await queueMessages(tx, { appId: container.appId, webhook }, messages);
      }
    },
  };
}
