"""What headers say, in English, Portuguese, Spanish, French, German and Italian.

Each vocabulary is a pattern for whole words, in lower case and without accents.
"""

import re
import unicodedata
from functools import lru_cache

HOURS = r"h|hrs?|[km]?hours?|\w*stunden|std|bh|heures?|horas?|ore|hor[io]metr[eo]|hourmeter|smu|smr"
DAYS = r"days?|tagen?|jours?|dias?|giorn[oi]"
WEEKS = r"weeks?|wks?|wochen?|semaines?|semanas?|settiman[ae]"
MONTHS = r"months?|mths?|monat(en?)?|mois|mes|meses|mes[ei]|mis"
YEARS = r"years?|yrs?|jahr(en?)?|ans|annees?|anos?|ann[oi]"
USAGE = (
    r"[km]?kms?|км|kilomet\w+|quilomet\w+|chilomet\w+|mi|miles?|mileage|millas|milhas|odo|h?odomet\w+|"
    r"distan(ce|cia|za)|laufleistung|laufweg|\w*strecke|tacho\w*|zahlerstand|percorrenza|parcours|compteur|"
    r"recorrido|rodagem|\w*cycles?|\w*zyklen|lastwechsel|\w*spiel(e|zahl)|ciclos?|cicli|revs?|revolutions|"
    r"landings|flights|mgt|^counter( reading)?$"
)
# Work done, which may be a clock; but the same words also head a load or a stock.
THROUGHPUT = (
    r"tonnage|tonnes|tons|tonnen|toneladas|tonnellate|throughput|durchsatz|heats|starts|operations|shots|"
    r"strokes|passes|pumped|milled|crushed|hauled|processed|produced"
)
DATE = r"dates?|dia d[aeo]l?|\w*datum|fechas?|timestamp"
TIME = (
    rf"(run|up)?times?|timepoint|^t(?! [cf]$)|{HOURS}|{DAYS}|{WEEKS}|{MONTHS}|{YEARS}|minutes?|seconds?|"
    rf"{USAGE}|{DATE}|age|life\w*|ttf|rul|elapsed|duration|(lauf|betriebs|stand)?zeit|alter|\w*dauer|temps|"
    r"duree|tempo|tiempo|idade|edad|eta|durata|duracao|duracion|vida"
)
# A clock that is known to run on, and so is never added up.
TOTAL = r"totale?|age|odo|h?odomet\w+|cum\w*|a?c+umul\w+|gesamt\w*|\w*stand|compteur|meter|alter"
UNIT = (
    r"units?|id|wheels?|wheelset|specimens?|samples?|serial|sn|s n|items?|devices?|parts?|assets?|"
    r"batter(y|ies)|components?|subject|name|tag|coupon|laser|liner|t[yi]res?|pads?|cml|tml|equipment|pumps?|"
    r"rad|radsatz|einheit|reifen|bauteil|seriennummer|pumpe|messstelle|messpunkt|"
    r"roue|unite|pneu|echantillon|eprouvette|equipement|pompe|"
    r"roda|rodeiro|unidade?|amostra|equipamento|bomba|rueda|neumatico|muestra|probeta|equipo|"
    r"ruota|unita|pneumatico|campione|provino|matricola|pompa"
)
VEHICLE = (
    r"vehicles?|vans?|lorry|truck|trailer|bus|cars?|coach|wagon|train|tram|loco(motiv[ae])?|aircraft|reg|"
    r"registration|fleet (no|number)|fahrzeug|wagen|zug|lkw|kennzeichen|vehicule|voiture|rame|camion|"
    r"immat\w*|veiculo|viatura|vagao|trem|caminhao|placa|vehiculo|vagon|tren|matricula|"
    r"veicolo|carro|treno|targa"
)
POSITION = (
    r"left|right|front|rear|inner|outer|inside|outside|inboard|outboard|top|bottom|cent(re|er)|middle|side|"
    r"nearside|offside|port|starboard|north|south|east|west|clock|"
    r"[lr][hio]?|[fr][lr][io]?|[lr][fr][io]?|[no]s[fr]?|[vh][lr]|"
    r"links|rechts|li|re|vorne?|hinten|innen|aussen|oben|unten|mitte|seite|"
    r"gauche|droite?|avant|arriere|a[vr][gd]?|(in|ex)terieur|"
    r"esq(uerd[ao])?|dir(eit[ao])?|dianteir[ao]|tra[sz]eir[ao]|(in|ex)tern[ao]|lado|"
    r"iz(q|q?d[ao]|quierd[ao])|der(ech[ao])?|dch[ao]|delanter[ao]|traser[ao]|(in|ex)terior|"
    r"sinistr[ao]|destr[ao]|ant(eriore)?|post(eriore)?|[sd]x|lato"
)
# A place along a line, whose header may well have a unit of distance in it.
CHAINAGE = r"(km|kilomet\w+|mile) (post|point|marker)|milepost|chainage|pk|streckenkilometer|progressiva"
PLACE = (
    r"pos|posi(tion|cao|cion|zione)|points?|p[ou]nto|location|axle|achse|essieu|eixo|eje|asse|sala|bogie|"
    + CHAINAGE
)
BATCH = r"batch|lot[e]?|lotto|charge"
# Each is one thing that is measured, so that headers with different ones hold different measures.
MEASURES = (
    r"wear|worn|\w*verschleiss|abnutzung|usure|desgaste|usura",
    r"diameter|diam?|ø|\w*durchmesser|diametr[eo]",
    r"flange|spurkranz\w*|boudin|friso|pestana|bordino",
    r"thickness|thk|wall|sd|\w*dicke|\w*starke|epaisseur|espessura|espesor|spessore",
    r"height|sh|\w*hohe|hauteur|altura|altezza",
    r"width|\w*breite|largeur|largura|anchura|larghezza",
    r"depth|\w*tiefe|profondeur|profundidade?|profondita",
    r"length|\w*lange|longueur|comprimento|longitud|lunghezza",
    r"tread|profil|sculpture|sulco|battistrada",
    r"crack|riss\w*|fissur[ae]|trinca|grieta|cricca",
    r"lining|belag|garniture|lona|forro",
    r"resistance|widerstand|resistencia|resistenza",
    r"capacity|kapazitat|capacite|capacidade?|capacita",
    *("hollow", "qr", "volume", "strength", "lumens?", "flux", "loss", "damage", "output"),
    *("assay|potency", "impurit(y|ies)", "dissolution", "appearance"),
)
READING = (
    r"values?|readings?|measure\w*|(mess|ist)?wert|messung|valeur|mesure|valore?|leitura|lectura|lettura|"
    r"medida|medicao|medicion|misura"
)
VALUE = "|".join([READING, *MEASURES, "y|performance|degradation|increase|change|drift"])
CONDITION = (
    r"temp|temperatur[ae]?|amb(ient)?e?|humidity|humidite|umidade|humedad|umidita|feuchte|load|carga|carico|"
    r"speed|vitesse|velocidade?|velocita|geschwindigkeit|cost[eo]?|custo|cout|kosten|price"
)
TEMPERATURE = r"temp|temperatur[ae]?|celsius|centigrade|kelvin|fahrenheit|deg(rees)? ?[cfk]"
# What an accelerated test sets. In a table of readings the same words may head a measure.
STRESS = rf"{TEMPERATURE}|stress|volts?|voltage|pressure|rh|dose"
MEAN = r"mean|average|avg|mittel\w*|moyenne|media|promedio"
SPREAD = r"sd|se|sem|cv|rsd|sigma|std|st ?dev|deviation|error|uncertainty|range|spread"  # beside a mean
CONTROL = r"control[eo]?|ctrl|target|set ?point|ref|referen(ce|z|cia)|blank|witness|kontrolle|temoin|testigo"
INSPECTOR = (
    r"rep|replicate|repeat|repetition|trial|attempt|operator|inspector|gauge|technician|tech|by|who|initials|"
    r"signed|prufer|inspecteur|operateur|controleur|inspetor|operador|tecnico|ispettore|operatore"
)
REMARK = r"remarks?|notes?|comments?|bemerkung\w*|remarques?|commentaires?|obs|observa\w+|notas?|commenti"
STATUS = r"status|state|condition|disposition|zustand|etat|statut|estado|situa(cao|cion|zione)|stato"
COUNTER = r"no|nr|n|num|number|numero|nummer|index|row|visit|unnamed|order"
LIMIT = (
    r"limite?|threshold|t ?min|t re[qt]|mawt|min(imum)? allow\w*|max(imum)? allow\w*|condemn\w*|spec|[lu]sl|"
    r"^(min|max)(imum)?( mm)?$|grenz\w+|\w*grenzmass|\w*grenze|mindest\w+|seuil|umbral|soglia|minim[ao]"
)
# A limit only if it stays the same for each unit: "min thickness" may as well be the least that was read.
MAY_BE_LIMIT = (
    r"min|max|mini|maxi|(min|max)imum|(min|max)imal\w*|required|req|allow\w+|permissible|retire(ment)?|"
    r"scrap|discard|reject\w*|renewal|replace(ment)?|alarm|alert|critical|criterion|tolerance|"
    r"zulassig\w*|erforderlich\w*|rebut|reforme|admissi(ble|vel)|admisible|requerid[ao]|retiro|descarte|"
    r"condena\w*|scarto|richiest[ao]"
)
NOMINAL = r"nom(inal)?e?|nenn\w+|soll\w*|original|design"
# Worked out from the readings, or planned: neither a clock nor a measure.
DERIVED = (
    r"rate|cr|per|taxa|tasa|taux|tasso|remaining (life|years|days|km)|(life|years|days|km) (left|remaining)|"
    r"(years|days|km) to (t ?)?(min\w*|limit)|"
    r"rul|next|due|planned|nachste\w*|prochaine?|proxim[ao]|prossim[ao]|restlebensdauer"
)
INSTALLED = (
    r"install\w*|commission(ed|ing)?|fitted|fitment|fitting|mounted|new at|when new|built|laid|start ?up|"
    r"in service (date|since)|(put|placed|date) (in|into) service|"
    r"einbau\w*|eingebaut|montiert|inbetriebnahme\w*|baujahr|mise en service|montage|pose|monte|"
    r"instal(acao|acion|ad[ao])|monta(gem|je|d[ao])|puesta en \w+|entrada em \w+|de alta|"
    r"montaggio|montat[ao]|messa in \w+"
)
SINCE = r"(since|from|after|seit|depuis|desde|dall?a?) \w+"
# What is written of a unit: that it has left service, that it has not, and the work done on it.
LEFT = (
    r"retired|scrap(ped)?|withdrawn|removed|decommissioned|condemned|sold|disposed|discarded|written off|"
    r"inactive|(taken )?out of (service|use)|"
    r"verschrottet|schrott|ausgemustert|ausgebaut|ausser betrieb|stillgelegt|"
    r"reformee?|retiree?|rebutee?|deposee?|ferraillee?|sucata|sucatead[ao]|descartad[ao]|baixad[ao]|"
    r"removid[ao]|retirad[ao]|desechad[ao]|(de )?baja|chatarra|rottamat[ao]|dismess[ao]|radiat[ao]|rimoss[ao]"
)
IN_SERVICE = (
    r"in (service|use|operation|field)|active|running|working|operating|operational|"
    r"in betrieb|im einsatz|aktiv|lauft|en (service|marche|fonctionnement)|actif|"
    r"e[mn] (servici?o|uso|operac(ao|ion)|marcha|funcionamiento|funcionamento)|ac?tiv[ao]|operativ[ao]|"
    r"operando|rodando|funcionando|in (servizio|uso|funzione|esercizio)|attiv[ao]|funzionante"
)
WORK = (
    r"renew(ed|al)|re[- ]?profil(ed?|ing|ee|age|iert|ierung|at[ao]|atura)|turn(ed|ing)|lathe|abgedreht|"
    r"reperfila(d[ao]|mento)|tornea(d[ao]|mento)|tornit([ao]|ura)"
)
REPLACEMENT = (
    r"repl|replace(d|ment)?|(ex)?changed|swapped|change ?out|ersetzt|(aus)?getauscht|\w*tausch|erneuert|"
    r"gewechselt|remplace(e|ment)?|substitui(d[ao]|cao)|troca(d[ao])?|sustitu(id[ao]|cion)|"
    r"reemplaz(o|ad[ao])|cambi(o|ad[ao])|sostitu(it[ao]|zione)"
)
# Beside such a word, the work has not been done.
NOT_YET = (
    r"not?|to be|needs?|due|soon|next|plan\w*|recommend\w*|should|will|nicht|kein\w*|pas|non|nao|prevoir"
)
TESTED = (
    r"^((units|items|parts|samples|specimens|devices|n|no|number|qty|total) )((on|in|under) test|tested)$|"
    r"^tested$|sample size|pruflinge|stichprobe\w*"
)
COUNT = (
    rf"{TESTED}|counts?|qty|quantity|^freq\w*$|number in (state|group)|pcs|pieces|how many|"
    r"(number|num|no?|nombre|numero|nb)( of| de?| di)? (units|items|parts|specimens|samples|events?|obs\w*)|"
    r"(number|no|nombre|numero|nb) (of|de?|di) (units?|items?|parts?|specimens?|samples?|cases|fail\w+|"
    r"susp\w+|unit[ea]s?|unidades|pieces|pecas|piezas|pezzi)|"
    r"uds|anzahl|menge|stuck\w*|stk|haufigkeit|quantidade|qtde?|cantidad|quantite|qte|effectif|quantita|qta|pezzi"
)
# Counts only if the numbers look it: these also head serial numbers, forces and masses.
MAY_BE_COUNT = r"^(n|no|number|weights?|units|unidades|nb|nombre)$"
SPECIMENS = r"^(samples|specimens|items|parts|devices|proben|amostras|muestras|echantillons|campioni)$"
MODE = (
    r"modes?|symptoms?|cause|reason|mechanism|defect|fault|(failure|damage) (code|type|description)|"
    r"failed (part|item)|what \w+|modo|causa|motivo|motif|tipo d[ei] (falha|fall[ao]|averia|guasto)|"
    r"\w*ursache|\w*grund|ausfallart|fehler\w*|schadens\w+"
)
SINCE_LAST = "since last inspection"
_SINCE_LAST = (
    r"(since|desde|depuis|seit|dall?a?) ((the|a|o|la|el|le|der|dem) )?"
    r"(last|prev(ious)?|prior|ultim[ao]|anterior|derniere?|precedente?|letzte[rmn]?)"
    r"( (insp\w*|ispezione|check|read\w*|meas\w*|survey|visita?e?|exam\w*|mes\w+|medi\w+|misura\w*|"
    r"le[ict]+ura|releve|prufung|controll?[eo]?))?"
    r"( (km|mi|miles|h|hrs|hours|days))?$|"
    r"(between|entre|zwischen|tra) (insp|read|check|visit|mes|med|pruf)\w*"
)
_UNIT_OF_MEASURE = re.compile(
    r"[(\[]\s*([µμumck]?m[23²³]?|in(ches)?|%|[mk]?[avw]|k?n|db|°?c|[mk]?g|m?ah|[mk]?wh|"
    r"[mk]?ohms?|[kmg]?pa|m?bar|psi|pp[mb]|k?hz|[µμunp]f|mils|lm|lux|m?l|lit(re|er)s|gal)\s*[)\]]"
)


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


@lru_cache(4096)
def words_of(name: str) -> str:
    """A header's words in lower case, without accents, digits or punctuation: `WheelDia_2` is `wheel dia`."""
    parted = re.sub(r"(?<=[a-z])(?<!\bp)(?=[A-Z])", " ", unaccented(re.sub(r"[°º] ?[CF]\b", " temp ", name)))
    return " ".join(re.findall(r"[^\W\d_]+", parted.casefold()))


@lru_cache(512)
def _pattern(vocabulary: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{vocabulary})\b")


def says(name: str, vocabulary: str) -> bool:
    """Whether a header contains, as whole words, anything in the vocabulary."""
    return _pattern(vocabulary).search(words_of(name)) is not None


def is_word(name: str, vocabulary: str) -> bool:
    """Whether a header consists of just one entry of the vocabulary."""
    return _pattern(vocabulary).fullmatch(words_of(name)) is not None


def is_derived(name: str) -> bool:
    """Whether a header names something computed or planned, such as a rate or a due date."""
    return says(name, DERIVED) or (says(name.partition("/")[2], YEARS) and says(name, "mm|in|mils?"))


def since_last(name: str) -> bool:
    """Whether a clock counts from the inspection before, and not from new or from an overhaul."""
    return says(name, _SINCE_LAST)


def is_clock(name: str) -> bool:
    """Whether a header names a time, a date or a distance run, and not a place, a limit or a diameter."""
    if says(name, "dia") and (says(name, "mm|in|wheel") or len(measures_in(name)) > 1):  # not a day
        return False
    return says(name, TIME) and not says(name, f"{CHAINAGE}|{LIMIT}")


def same_clock(one: str, other: str) -> bool:
    """Whether two headers speak of one kind of time: both of distance, or both of hours."""
    kinds = (USAGE, HOURS, DAYS, WEEKS, MONTHS, YEARS, "time|age")
    return any(says(one, kind) and says(other, kind) for kind in kinds)


def says_installed(name: str) -> bool:
    """Whether a header names when a unit was installed. "km since fitted" does not: it is an age."""
    return says(name, INSTALLED) and (not says(name, SINCE) or says(name, "in service since"))


def says_done(text: str, vocabulary: str) -> bool:
    """Whether a remark reports something, and does not only call for it."""
    return says(text, vocabulary) and not says(text, NOT_YET)


def reports(text: str, vocabulary: str) -> bool:
    """Whether a remark reports work on the unit itself: "wheel removed", but not "grease removed"."""
    return says_done(text, rf"(^|({UNIT}|{VALUE}|{POSITION}|and|was|been) )({vocabulary})")


def unit_of_measure(name: str) -> str:
    """The unit in a header's brackets, such as `mm`, in lower case; empty if there is none."""
    found = _UNIT_OF_MEASURE.search(name.lower())
    return found[1] if found else ""


def measures_in(name: str) -> frozenset[str]:
    """The entries of `MEASURES` that a header names."""
    return frozenset(measure for measure in MEASURES if says(name, measure))
