"""Benchmark models of any size: in PEPA, and as the reactions and modules that the peers' users would write.

Run `models.py FAMILY SIZE` to print one in PEPA.
"""

import sys
from dataclasses import dataclass, field


@dataclass
class Model:
    pepa: str
    starts: dict[str, int] = field(default_factory=dict)
    # Reactants, products and rate.
    reactions: list[tuple[list[str], list[str], str]] = field(default_factory=list)


def pace(stage: int) -> float:
    """The rate of work in a stage of the pipeline."""
    return 1 + (stage % 7) / 4


def pipeline(size: int) -> Model:
    """Stages of workers, each of which hands its jobs to the next."""
    model, lines, system = Model(""), [], []
    for k in range(size):
        idle, busy, done, speed = f"Idle{k}", f"Busy{k}", f"Done{k}", pace(k)
        lines.append(f"{idle} = (hand{k}, 2).{busy}; {busy} = (work{k}, {speed}).{done};")
        lines.append(f"{done} = (hand{k + 1}, 3).{idle};")
        model.starts |= {idle: 100 + 10 * (k % 5), busy: 0, done: 0}
        system.append((f"<hand{k}> " if k else "") + f"{idle}[{model.starts[idle]}]")
        if k:
            model.reactions.append(([f"Done{k - 1}", idle], [f"Idle{k - 1}", busy], f"min(3*Done{k - 1}, 2*{idle})"))
        model.reactions.append(([busy], [done], f"{speed}*{busy}"))
    last = size - 1
    model.reactions += [(["Idle0"], ["Busy0"], "2*Idle0"), ([f"Done{last}"], [f"Idle{last}"], f"3*Done{last}")]
    model.pepa = "\n".join([*lines, " ".join(system)])
    return model


def pipeline_family(size: int) -> Model:
    """The same pipeline as one family."""
    return Model(f"""stages = 0..{size - 1};
Idle(k in stages) = (hand(k), 2).Busy(k);
Busy(k in stages) = (work(k), 1 + mod(k, 7) / 4).Done(k);
Done(k in stages) = (hand(k + 1), 3).Idle(k);
all<hand(k)>(k in stages, Idle(k)[100 + 10 * mod(k, 5)])""")


def ages_in_towns(size: int) -> Model:
    """SEIR with 16 ages in each town of a ring. One contact in fifty is made in the next town on either side."""
    return Model(f"""n = {size}; towns = 0..n - 1; ages = 1..16; beta = 0.03; sigma = 1/3; gamma = 1/5;
contact(i in ages, j in ages) = 0.4 + 3 * exp(-(i - j)^2 / 2);
size(i in ages, t in towns) = 5000 + 100 * i + 37 * mod(7 * t, 13);
share(j in ages, t in towns) = I(j, t) / size(j, t);
met(j in ages, t in towns) = 0.98 * share(j, t) + 0.01 * sum(way in {{-1, 1}}, share(j, mod(t + way, n)));
S(i in ages, t in towns) = (infect(i, t), beta * sum(j in ages, contact(i, j) * met(j, t))).E(i, t);
E(i in ages, t in towns) = (sicken, sigma).I(i, t);
I(i in ages, t in towns) = (recover, gamma).R(i, t);
R(ages, towns) = Stop;
all(i in ages, t in towns, S(i, t)[size(i, t)]) || I(5, 0)[10]""")


def patches(size: int) -> Model:
    """An SIRS epidemic in a ring of towns, made stiff by fast travel."""
    model = Model("")
    for k in range(size):
        model.starts |= {f"S{k}": 1000, f"I{k}": 0 if k else 10, f"R{k}": 0}
        for state, to, rate in [("S", "I", f"0.0005*I{k}"), ("I", "R", "0.1"), ("R", "S", "0.01")]:
            steps = [(f"{to}{k}", rate)] + [(f"{state}{(k + way) % size}", "200") for way in (1, -1)]
            model.pepa += f"{state}{k} = " + " + ".join(f"(step, {r}).{t}" for t, r in steps) + ";\n"
            model.reactions += [([f"{state}{k}"], [t], f"{r}*{state}{k}") for t, r in steps]
    model.pepa += " || ".join(f"{name}[{count}]" for name, count in model.starts.items() if count)
    return model


def barrier(size: int) -> Model:
    """Parties that all join in one action and then branch, which makes 2^size joint outcomes."""
    party = "Wait# = (sync, 1).Fast# + (sync, 3).Slow#; Fast# = (fast#, 5).Wait#; Slow# = (slow#, 1).Wait#;\n"
    parties = "".join(party.replace("#", str(k)) for k in range(size))
    return Model(parties + " <sync> ".join(f"Wait{k}[50]" for k in range(size)))


def sharing(size: int) -> Model:
    """Classes of user that all compete for one resource, so that one long sum divides every rate."""
    users = "".join(f"Ask{k} = (use, {pace(k)}).Rest{k}; Rest{k} = (rest{k}, 1).Ask{k};\n" for k in range(size))
    system = " || ".join(f"Ask{k}[5]" for k in range(size))
    return Model(f"{users}Free = (use, 5).Held; Held = (release, 1).Free;\n({system}) <use> Free[20]")


def clients(size: int) -> Model:
    """Clients, and six servers that can break for every ten of them."""
    servers = size * 6 // 10
    return Model(
        "Client = (request, 2).Waiting; Waiting = (data, 1).Thinking; Thinking = (think, 0.27).Client;\n"
        "Server = (request, 2).Fetching + (break, 0.1).Broken; Fetching = (data, 1).Server;\n"
        f"Broken = (reset, 1).Server;\nClient[{size}] <request, data> Server[{servers}]",
        {"Client": size, "Waiting": 0, "Thinking": 0, "Server": servers, "Fetching": 0, "Broken": 0},
        [
            (["Client", "Server"], ["Waiting", "Fetching"], "2*min(Client, Server)"),
            (["Waiting", "Fetching"], ["Thinking", "Server"], "min(Waiting, Fetching)"),
            (["Thinking"], ["Client"], "0.27*Thinking"),
            (["Server"], ["Broken"], "0.1*Server"),
            (["Broken"], ["Server"], "Broken"),
        ],
    )


def clients_in_prism(size: int) -> str:
    """The same chain in the three counts that determine the rest."""
    return f"""ctmc
const int C = {size};
const int S = {size * 6 // 10};
formula idle = S - waiting - broken;
module system_
  asking : [0..C] init C;
  waiting : [0..S] init 0;
  broken : [0..S] init 0;
  [] asking > 0 & idle > 0 -> 2*min(asking, idle) : (asking' = asking - 1) & (waiting' = waiting + 1);
  [] waiting > 0 -> waiting : (waiting' = waiting - 1);
  [] asking + waiting < C -> 0.27*(C - asking - waiting) : (asking' = asking + 1);
  [] idle > 0 -> 0.1*idle : (broken' = broken + 1);
  [] broken > 0 -> broken : (broken' = broken - 1);
endmodule
rewards true : waiting; endrewards
"""


MAKERS = (pipeline, pipeline_family, ages_in_towns, patches, barrier, sharing, clients)
FAMILIES = {family.__name__: family for family in MAKERS}

if __name__ == "__main__":
    print(FAMILIES[sys.argv[1]](int(sys.argv[2])).pepa)
