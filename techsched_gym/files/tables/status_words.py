"""Says what the words in a status or activity column mean.

The lists cover English, German, French, Spanish, Italian, Portuguese, Dutch, Polish and the
Scandinavian languages, and the stock statuses of common field-service tools. They are written in
lower case without accents, as `words_of` gives a cell.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto

from techsched_gym.files.tables.names import without_accents


class Status(Enum):
    """The meanings. In a cell with several, such as `Closed - Cancelled`, the first here counts."""

    CANCELLED = auto()  # the job will not be done
    STARTED = auto()  # but not finished
    FINISHED = auto()
    ON_HOLD = auto()
    OPEN = auto()  # still to be done
    APPROVAL = auto()  # says how far a timesheet or a bill has come, and nothing about the job
    WORK = auto()  # time on a job, as opposed to the next two kinds
    OFF_JOB = auto()  # travel, a break or leave
    OFFICE = auto()  # time that is not a job's, although a firm may have it as a task type


_PHRASES = {
    Status.CANCELLED: """
        cancelled, canceled, cancel, cancellation, cxl, can, canc, called off, no show, noshow,
        no access, not home, not at home, nobody home, customer absent, missed, aborted, abandoned,
        void, voided, deleted, rejected, declined, refused, withdrawn, duplicate, skipped,
        unsuccessful, storniert, storno, abgesagt, abgebrochen, abgelehnt,
        ausgefallen, nicht angetroffen, nicht erschienen, fehlfahrt, annule, annulee, annulation,
        client absent, abandonne, refuse, cancelado, cancelada, anulado, anulada, ausente,
        no presentado, no se presento, rechazado, annullato, annullata, cancellato, assente,
        nao compareceu, geannuleerd, vervallen, afgezegd, afgebroken, niet thuis, anulowane,
        anulowano, anulowany, avbokad, avbruten, installd, makulerad, annulleret, aflyst, avlyst,
        kansellert, peruttu""",
    Status.STARTED: """
        in progress, inprogress, inprg, in process, wip, started, ongoing, underway, under way,
        on site, onsite, arrived, en route, enroute, on the way, on my way, in transit, paused,
        suspended, incomplete, uncompleted, unfinished, unresolved, partial, partially, partly,
        part complete, failed, cannot complete, unable to complete, in arbeit, in bearbeitung,
        begonnen, laufend, unterwegs, unterbrochen, teilweise, unerledigt, en cours, commence,
        inacheve, partiellement, en curso, en progreso, en proceso, iniciado, incompleto,
        parcialmente, in corso, in lavorazione, iniziato, em andamento, em curso, em execucao,
        in uitvoering, in behandeling, bezig, gestart, onderweg, w trakcie, w toku, pagaende,
        pagar, paborjad, i gang, igang, kesken, begun, gestartet, angefangen, commencee, demarre,
        demarree, iniciada, iniziata""",
    Status.FINISHED: """
        completed, complete, comp, done, finished, closed, close, resolved, solved, fixed, repaired,
        invoiced, billed, posted, signed off, success, successful, teco, erledigt, abgeschlossen,
        fertig, beendet, geschlossen, abgerechnet, ausgefuhrt, termine, terminee, fait, realise,
        realisee, effectue, effectuee, acheve, cloture, cloturee, clos, ferme, facture, facturee,
        completado, completada, terminado, terminada, finalizado, finalizada, realizado, realizada,
        hecho, cerrado, cerrada, resuelto, facturado, completato, completata, concluso, eseguito,
        fatto, finito, terminato, chiuso, chiusa, concluido, concluida, feito, fechado, voltooid,
        afgerond, gereed, klaar, uitgevoerd, afgehandeld, gesloten, gefactureerd, zakonczone,
        zakonczony, wykonane, zamkniete, klar, slutford, avslutad, utford, afsluttet, udfort,
        faerdig, ferdig, fullfort, utfort, valmis""",
    Status.ON_HOLD: """
        on hold, hold, onhold, postponed, deferred, blocked, awaiting parts, waiting for parts,
        waiting on parts, waiting parts, pending parts, parts on order, wmatl, zuruckgestellt,
        verschoben, pausiert, reporte, reportee, suspendu, aplazado, pospuesto, en espera, sospeso,
        rinviato, adiado, uitgesteld, in de wacht, wstrzymane""",
    Status.OPEN: """
        open, opened, reopened, new, booked, scheduled, unscheduled, rescheduled, planned,
        unplanned, assigned, unassigned, dispatched, accepted, confirmed, committed, pending,
        waiting, queued, ready, requested, created, released, draft, tentative, to do, todo,
        not started, not yet started, not scheduled, not assigned, to be done, to be completed,
        needs scheduling, upcoming, overdue, backlog, wappr, wsch, offen, neu, geplant, gebucht,
        zugewiesen, bestatigt, ausstehend, ouvert, ouverte, nouveau, planifie, planifiee, prevu,
        a faire, en attente, confirme, abierto, abierta, nuevo, pendiente, programado, programada,
        planificado, asignado, confirmado, aperto, aperta, nuovo, pianificato, programmato,
        assegnato, da fare, in attesa, aberto, novo, agendado, pendente, nieuw, gepland, ingepland,
        toegewezen, nowe, otwarte, zaplanowane, oppen, bokad, planerad, aben, apen, planlagt""",
    Status.APPROVAL: """
        approved, appr, unapproved, submitted, unsubmitted, pending approval, awaiting approval,
        paid, unpaid, billable, non billable, unbilled, uninvoiced, not invoiced, not billed,
        active, genehmigt, freigegeben, bezahlt, approuve, valide, aprobado, approvato,
        goedgekeurd""",
    Status.WORK: """
        work, working, work time, job, labor, labour, service, regular, overtime, wrench time,
        arbeit, arbeitszeit, travail, intervention, trabajo, lavoro, trabalho, werk, praca, arbete,
        arbejde, arbeid""",
    Status.OFF_JOB: """
        travel, traveling, travelling, driving, drive time, commute, lunch, lunchbreak, break,
        breaks, meal break, rest break, coffee break, tea break, on break, unpaid break, paid break,
        idle, holiday, vacation, annual leave, sick, sick leave, time off, day off, pto, fahrt,
        fahrzeit, fahrtzeit, anfahrt, abfahrt, ruckfahrt, reisezeit, wegezeit, pause, mittag,
        mittagspause, mittagessen, urlaub, krank, trajet, deplacement, dejeuner, pause dejeuner,
        repas, conge, conges, viaje, desplazamiento, trayecto, almuerzo, comida, descanso, pausa,
        vacaciones, viaggio, trasferta, spostamento, pranzo, pausa pranzo, ferie, viagem,
        deslocacao, deslocamento, almoco, ferias, reis, reistijd, reizen, pauze, lunchpauze, verlof,
        vakantie, ziek, dojazd, przerwa, urlop, resa, restid, rast, korsel, kjoring, reise,
        frokost, lunsj""",
    Status.OFFICE: """
        admin, administration, office, paperwork, meeting, training, standby, waiting time, drive,
        transit, meal, rest, leave, buro, besprechung, schulung, wartezeit, reunion, formation,
        formacion, riunione, formazione, overleg""",
}
_MEANINGS = {
    phrase.strip(): status for status, phrases in _PHRASES.items() for phrase in phrases.split(",")
}
# These count only as a whole cell, because inside a phrase they are ordinary words.
_ONLY_ALONE = {"can", "comp", "close", "hold", "fixed", "duplicate", "success", "klar", "fait"}
_IN_PHRASES = {phrase: status for phrase, status in _MEANINGS.items() if phrase not in _ONLY_ALONE}
_WITHIN = {
    status: re.compile(rf"\b(?:{'|'.join(p for p, s in _IN_PHRASES.items() if s is status)})\b")
    for status in (Status.CANCELLED, Status.STARTED, Status.FINISHED, Status.ON_HOLD, Status.OPEN)
}
_NEGATION = re.compile(
    r"\b(?:not|no|non|never|nicht|pas|sin|nao|niet|nie|ej|inte|ikke)"
    r"(?: yet| be| fully| encore| ancora)? $"
)
_NEGATED = {Status.FINISHED: Status.STARTED, Status.STARTED: Status.OPEN}
_AFTER_TRAVEL = re.compile(r" (?:time|break|hours?|home|back|(?:to|from|between)\b.*)$")
# These count as started, although the work itself has not begun.
ON_THE_WAY = re.compile(r"\b(?:en ?route|on (?:the|my) way|in transit|unterwegs|onderweg)\b")
MAX_STATUS_LENGTH = 80  # characters; a longer cell is a remark


def words_of(text: str) -> str:
    """Returns the lower-case words, without accents, digits or signs: `3-NoShow` is `no show`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+", without_accents(spaced.casefold())))


def exact_status(text: str) -> Status | None:
    """Returns the meaning of a cell that is one known phrase, or one such as `Travel to site`."""
    words = words_of(text)
    if words in _MEANINGS:
        return _MEANINGS[words]
    off_job = _MEANINGS.get(_AFTER_TRAVEL.sub("", words)) is Status.OFF_JOB
    return Status.OFF_JOB if off_job else None


def status_of(text: str) -> Status | None:
    """Returns the meaning of a status that may have more words, such as `Cancelled by customer`."""
    if len(text) > MAX_STATUS_LENGTH:
        return None
    if status := exact_status(text):
        return status
    words = words_of(text)
    for status, pattern in _WITHIN.items():
        if match := pattern.search(words):
            if not _NEGATION.search(words[: match.start()]):
                return status
            return _NEGATED.get(status)
    return None


def statuses_of(texts: Sequence[str]) -> list[Status | None]:
    """Returns the meanings of all of a column's statuses, some of which depend on the others."""
    meanings = [status_of(text) for text in texts]
    if Status.APPROVAL in meanings and Status.FINISHED not in meanings:
        # Beside Approved, Pending and Open are about the timesheet and not about the job.
        return [Status.APPROVAL if meaning is Status.OPEN else meaning for meaning in meanings]
    words = [text.casefold() for text in texts]
    if "passed" in words or "pass" in words:
        # Beside Passed, Failed is the result of an inspection that was done.
        results = [word in ("pass", "passed", "fail", "failed") for word in words]
        return [Status.FINISHED if done else m for done, m in zip(results, meanings, strict=True)]
    return meanings
