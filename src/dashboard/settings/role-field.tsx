import { Role } from "@api/member_pb.js";
import { useAbilities } from "../shell/abilities.js";
import { SelectField } from "../ui/fields.js";

const ROLES = [
  { value: Role.VIEWER, label: "Viewer: reads" },
  { value: Role.MEMBER, label: "Member: also publishes, configures and retries" },
  { value: Role.ADMIN, label: "Admin: also manages keys, people and settings" },
  { value: Role.OWNER, label: "Owner: also makes owners and deletes the project" },
];

/** Returns whether the user may give a role, or take it away. */
export function useMayAssign(): (role: Role) => boolean {
  const { mayAdminister, isOwner } = useAbilities();
  return (role) => (role === Role.OWNER ? isOwner : mayAdminister);
}

export function RoleField({ defaultRole }: { defaultRole: Role }) {
  const mayAssign = useMayAssign();
  const options = ROLES.filter(({ value }) => mayAssign(value));
  return <SelectField name="role" label="Role" options={options} defaultValue={defaultRole} />;
}
