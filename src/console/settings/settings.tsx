import type { ReactNode } from "react";
import {
  type ContainerDetailFragment,
  DeleteContainerDocument,
  OwnerSettingsDocument,
  UpdateContainerDocument,
} from "../api/operations.generated.ts";
import { Await, useRequest } from "../api/use-request.tsx";
import { nameOf } from "../pages/container-kinds.ts";
import { navigate } from "../shell/route.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { useConfirm } from "../ui/dialog.tsx";
import { Field, Input } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { toast } from "../ui/toast.tsx";
import { CollectionSettings } from "./collection.tsx";
import { Grants } from "./grants.tsx";
import { SettingsCard } from "./settings-card.tsx";
import { Overrides, SyncSettings } from "./sync-settings.tsx";

export function SettingsTab({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api, to } = useSession();
  const { id } = container;
  const loaded = useRequest(api, OwnerSettingsDocument, { container: id }, { everyMs: 5000 });
  const [confirmation, confirm] = useConfirm();

  const remove = () =>
    confirm({
      title: `Delete “${nameOf(container)}”?`,
      consequence: "All of its data and history is deleted, and devices drop their copies. It cannot be undone.",
      verb: "Delete container",
      typeFirst: nameOf(container),
      async act() {
        await api.mutate(DeleteContainerDocument, { container: id });
        toast("Container deleted");
        navigate(to("containers"));
      },
    });

  return (
    <div className="stack measure">
      <SettingsCard
        title="Names"
        about="Code that opens the container by its alias needs the new one after a change."
        saved={{ title: container.title ?? "", alias: container.alias ?? "", location: container.location ?? "" }}
        onSave={(edited) =>
          api.mutate(UpdateContainerDocument, {
            container: id,
            input: Object.fromEntries(Object.entries(edited).map(([name, text]) => [name, text.trim() || null])),
          })
        }
      >
        {(form, change) => (
          <div className="field-grid">
            <Field label="Title">
              <Input value={form.title} onChange={(title) => change({ title })} />
            </Field>
            <Field label="Alias">
              <Input value={form.alias} onChange={(alias) => change({ alias })} />
            </Field>
            <Field label="Location">
              <Input
                placeholder="such as a region"
                value={form.location}
                onChange={(location) => change({ location })}
              />
            </Field>
          </div>
        )}
      </SettingsCard>
      <SyncSettings container={container} />
      <Overrides container={container} />
      <Await loaded={loaded}>
        {({ container: settings }) =>
          settings && (
            <>
              <Grants container={id} grants={settings.grants} />
              {container.kind === "RECORDS" && <CollectionSettings container={id} collections={settings.collections} />}
            </>
          )
        }
      </Await>
      <Card
        title="Delete this container"
        about="Deletes all that it holds, for every user."
        actions={
          <Button tone="danger" icon="trash" onClick={remove}>
            Delete container
          </Button>
        }
      >
        <div className="card-end" />
      </Card>
      {confirmation}
    </div>
  );
}
