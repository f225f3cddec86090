"""What is guessed of a service from its name and its image, by the rules of discovery."""

from faultwatch.drafting.draft import Entry
from faultwatch_collectors.discovery.conventions import role_of, usual_minimum
from faultwatch_models.inventory import Role
from faultwatch_models.inventory.building import GUESSED_BETA


def guess_role(name: str, image: str = "") -> Role:
    # Jaeger's images, such as `all-in-one`, do not bear its name.
    image = image.replace("jaegertracing/", "jaeger-")
    roles = (role_of(each) for each in (name, image_name(image)))
    return next((role for role in roles if role != "application"), "application")


def guess_redundancy(entry: Entry, count: int, name_or_image: str, budgeted: int = 0) -> None:
    """Guess `min_up` and `beta`. `budgeted` is the number of instances that a disruption budget keeps."""
    if count < 2:
        return
    if budgeted:
        entry.value["min_up"] = budgeted
        entry.guesses.append(f"it needs the {budgeted} of {count} pods that its disruption budget keeps")
    elif usual := usual_minimum(image_name(name_or_image), count, origin=""):
        entry.value["min_up"] = usual.count
        entry.guesses.append("it needs a majority, as this kind of system usually does")
    else:
        entry.value["min_up"] = 1
        entry.guesses.append(f"one of the {count} instances can carry the load")
    entry.value["beta"] = GUESSED_BETA
    entry.value["beta_guess"] = True
    entry.guesses.append(f"{GUESSED_BETA:.0%} of an instance's failures take out all of them")


def image_name(image: str) -> str:
    """Without its registry, tag and digest."""
    return image.partition("@")[0].rpartition("/")[2].partition(":")[0]
