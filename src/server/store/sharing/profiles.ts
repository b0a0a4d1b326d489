import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

export interface Profile {
  subject: string;
  name: string | null;
  picture: string | null;
  /** Only ever a verified one. */
  email: string | null;
}

export function readProfiles(tx: ReadTransaction, container: string): Promise<Profile[]> {
  return modelsOf(tx).memberProfile.findMany({ where: { container } });
}

export async function saveProfile(tx: WriteTransaction, container: string, profile: Profile): Promise<void> {
  const { subject, ...update } = profile;
  await modelsOf(tx).memberProfile.upsert({
    where: { container_subject: { container, subject } },
    create: { container, ...profile },
    update,
  });
}

export async function deleteProfile(tx: WriteTransaction, container: string, subject: string): Promise<void> {
  await modelsOf(tx).memberProfile.deleteMany({ where: { container, subject } });
}
