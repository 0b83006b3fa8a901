import type { Project } from "@api/project_pb.js";
import { type ChangeEvent, useState } from "react";
import { Button } from "../ui/button.js";
import { Field, TextField } from "../ui/fields.js";
import { Form, type FormValues } from "../ui/form.js";
import { Card } from "../ui/page.js";
import { Notice } from "../ui/states.js";
import { LOGO_TYPES, readLogo } from "./logo-file.js";
import { ProjectState, useSaveProject } from "./project-state.js";

const COLOUR = /^#[0-9a-fA-F]{6}$/;
const EXAMPLE_COLOUR = "#3b5bdb";

function ColourField({ stored = "" }: { stored?: string }) {
  const [colour, setColour] = useState(stored);
  const onChange = (event: ChangeEvent<HTMLInputElement>) => setColour(event.target.value);
  return (
    <Field name="branding.color" label="Accent colour" hint="As #rrggbb. Leave it empty for the default.">
      {(control) => (
        <div className="row no-wrap colour-choice">
          <input
            type="color"
            aria-label="Colour picker"
            value={COLOUR.test(colour) ? colour : EXAMPLE_COLOUR}
            onChange={onChange}
          />
          <input {...control} pattern={COLOUR.source} placeholder={EXAMPLE_COLOUR} value={colour} onChange={onChange} />
        </div>
      )}
    </Field>
  );
}

function LogoField({ logo, onChange }: { logo?: string; onChange: (logo?: string) => void }) {
  const [problem, setProblem] = useState("");

  async function choose({ target }: ChangeEvent<HTMLInputElement>) {
    const file = target.files?.[0];
    setProblem("");
    if (file) await readLogo(file).then(onChange, (error: Error) => setProblem(error.message));
    // Or the same file could not be chosen again.
    target.value = "";
  }

  return (
    <>
      <TextField
        name="branding.logo"
        label="Logo"
        hint="A PNG, JPEG, WebP or SVG image of less than 48 KiB."
        type="file"
        accept={LOGO_TYPES.join()}
        onChange={choose}
      />
      {problem && <Notice tone="danger">{problem}</Notice>}
      {logo && (
        <div className="row">
          <img className="logo-preview" src={logo} alt="The chosen logo" />
          <Button size="small" onClick={() => onChange(undefined)}>
            Remove logo
          </Button>
        </div>
      )}
    </>
  );
}

function BrandingForm({ project }: { project: Project }) {
  const save = useSaveProject(project);
  const [logo, setLogo] = useState(project.branding?.logo);
  const submit = (values: FormValues) =>
    save({ branding: { name: values.optional("branding.name"), color: values.optional("branding.color"), logo } });
  return (
    <Form submitLabel="Save branding" done="Branding saved" onSubmit={submit}>
      <div className="columns">
        <TextField
          name="branding.name"
          label="Team name"
          hint="Customers never see the project's own name."
          defaultValue={project.branding?.name}
        />
        <ColourField stored={project.branding?.color} />
      </div>
      <LogoField logo={logo} onChange={setLogo} />
    </Form>
  );
}

export function BrandingTab() {
  return (
    <ProjectState>
      {(project) => (
        <Card title="Portal branding" description="How the portal looks to your customers.">
          <BrandingForm project={project} />
        </Card>
      )}
    </ProjectState>
  );
}
